import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { Refusal } from '../../http/refusal.js';
import { isAnonymous, isScoped, type Principal, SCOPES_KEY } from '../../rbac/principal.js';
import { optional, strings } from '../../resources/kind.js';
import { dnsLabel } from '../../resources/names.js';
import { validate } from '../../settings/validate.js';
import { word } from '../../settings/values.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { RangesError } from './allocation.js';
import { evaluate, NONE_USABLE, type Verdict } from './evaluate.js';
import {
  describeProblems,
  type PolicySource,
  principalOfPod,
  rangesOf,
  SECURITY_GROUP,
  usableConstraints,
} from './lookup.js';
import { type Pod, podSchema } from './pod.js';

const ENVELOPE = { apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview' } as const;

/** Anyone who is signed in may ask, and ranges are never taken back, so nobody may use them all up. */
const NAMESPACES_PER_CALLER = 500;
const ALLOCATE_FREELY = { verb: 'create', group: SECURITY_GROUP, resource: 'rangeallocations' };

/** They cannot change what a pod runs. Any other subresource, known or not, is checked. */
const HARMLESS_SUBRESOURCES = ['status', 'binding', 'eviction'];

const reviewSchema = z.object({
  apiVersion: z.literal(ENVELOPE.apiVersion),
  kind: z.literal(ENVELOPE.kind),
  request: z.object({
    uid: word,
    operation: z.enum(['CREATE', 'UPDATE', 'DELETE', 'CONNECT']),
    resource: optional(z.object({ group: optional(z.string()), resource: z.string() })),
    subResource: optional(z.string()),
    namespace: optional(z.string()),
    userInfo: z.object({ username: word, groups: strings, extra: optional(z.record(z.string(), strings)) }),
    object: z.unknown().optional(),
    oldObject: z.unknown().optional(),
    dryRun: optional(z.boolean()),
  }),
});
type Request = z.output<typeof reviewSchema>['request'];

const podRequest = z.object({ namespace: dnsLabel, object: podSchema, oldObject: optional(podSchema) });

interface Response {
  readonly allowed: boolean;
  readonly status?: { readonly code: number; readonly reason: string; readonly message: string };
  readonly patchType?: 'JSONPatch';
  readonly patch?: string;
  readonly warnings?: readonly string[];
}

interface SccServices extends PolicySource {
  readonly telemetry: Telemetry;
}

/** Answers a cluster's AdmissionReview about a pod. Throws a `Refusal` if the caller or the review is not acceptable. */
export async function answerSccReview(body: unknown, caller: Principal, services: SccServices): Promise<object> {
  if (isAnonymous(caller)) {
    throw new Refusal('not_signed_in', 'Send a token or a client certificate with the review.', 'no credential');
  }
  if (isScoped(caller)) throw new Refusal('forbidden', 'Use a token with the scope user:full.', 'the token is scoped');
  const review = validate(reviewSchema, body);
  if (review.problems) {
    const problems = describeProblems(review.problems);
    throw new Refusal('bad_request', `This is not an AdmissionReview: ${problems}`, problems);
  }
  const { request } = review.value;
  const response = await respond(request, caller, services).catch((error: unknown) => {
    if (error instanceof RangesError) return forbidden(error.message);
    throw error;
  });
  if (response.status) {
    const { namespace, userInfo } = request;
    const reason = response.status.message;
    services.telemetry.audit({ event: 'refusal', reason, user: caller.name, namespace, podUser: userInfo.username });
  }
  return { ...ENVELOPE, response: { uid: request.uid, ...response } };
}

async function respond(request: Request, caller: Principal, services: SccServices): Promise<Response> {
  const { operation, resource, subResource: subresource, userInfo, dryRun = false } = request;
  if (resource && (resource.group || resource.resource !== 'pods')) {
    return { allowed: true, warnings: ['security context constraints apply to pods only'] };
  }
  if (operation === 'DELETE' || operation === 'CONNECT' || HARMLESS_SUBRESOURCES.includes(subresource ?? '')) {
    return { allowed: true };
  }
  const parsed = validate(podRequest, request);
  if (parsed.problems) return malformed(describeProblems(parsed.problems));
  const { namespace, object: pod, oldObject } = parsed.value;
  const before = operation === 'UPDATE' ? oldObject : undefined;
  if (operation === 'UPDATE' && !before) return malformed('oldObject: is required');
  if (before && isDeepStrictEqual(withoutBookkeeping(before), withoutBookkeeping(pod))) return { allowed: true };

  const limit = (await services.authorize(caller, ALLOCATE_FREELY)).allowed ? Infinity : NAMESPACES_PER_CALLER;
  const ranges = await rangesOf(services.store, { namespace, requestedBy: caller.name, limit, dryRun });
  const user = { name: userInfo.username, groups: userInfo.groups, scopes: userInfo.extra?.[SCOPES_KEY] };
  const usable = await usableConstraints(services, [user, principalOfPod(pod, namespace)], namespace);
  return responseFor(evaluate(pod, usable, ranges, before && { before, subresource }));
}

/** Controllers must be able to adopt and release pods that they could not create. */
function withoutBookkeeping(pod: Pod): object {
  const blank = { ownerReferences: null, finalizers: null, managedFields: null, resourceVersion: null, selfLink: null };
  return { ...pod, metadata: { ...pod.metadata, ...blank } };
}

function responseFor({ admittedBy, patch, rejections }: Verdict): Response {
  if (admittedBy) {
    if (patch.length === 0) return { allowed: true };
    return { allowed: true, patchType: 'JSONPatch', patch: Buffer.from(JSON.stringify(patch)).toString('base64') };
  }
  const tried = rejections.map(({ constraint, violations }) => `"${constraint}": [${describeProblems(violations)}]`);
  const details = tried.join('; ') || NONE_USABLE;
  return forbidden(`unable to validate against any security context constraint: ${details}`);
}

function forbidden(message: string): Response {
  return { allowed: false, status: { code: 403, reason: 'Forbidden', message } };
}

function malformed(problems: string): Response {
  return { allowed: false, status: { code: 400, reason: 'BadRequest', message: `the pod is malformed: ${problems}` } };
}
