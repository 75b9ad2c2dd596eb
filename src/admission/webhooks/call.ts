import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { createOutbound } from '../../http/outbound.js';
import { extraOf } from '../../rbac/principal.js';
import { optional, strings } from '../../resources/kind.js';
import { describeProblem, validate } from '../../settings/validate.js';
import { decodeBundle, isReviewVersion, type Webhook } from './configuration.js';
import { groupAndVersion, type Write } from './write.js';

const text = optional(z.string());
const reply = z.object({
  response: z.object({
    uid: text,
    allowed: z.boolean(),
    status: optional(z.object({ code: optional(z.int()), reason: text, message: text })),
    patchType: optional(z.literal('JSONPatch')),
    patch: optional(z.base64()),
    warnings: strings,
  }),
});
export type Answer = z.output<typeof reply>['response'];

export function urlOf({ url, service }: Webhook['clientConfig']): string {
  return service ? `https://${service.name}.${service.namespace}.svc:${service.port}${service.path ?? ''}` : `${url}`;
}

/** Sends one AdmissionReview. Throws unless a well-formed answer to it arrives in time. */
export async function callWebhook(webhook: Webhook, write: Write): Promise<Answer> {
  const { clientConfig, timeoutSeconds, admissionReviewVersions } = webhook;
  const version = admissionReviewVersions.find(isReviewVersion);
  const uid = randomUUID();
  const review = {
    apiVersion: `admission.k8s.io/${version}`,
    kind: 'AdmissionReview',
    request: requestFor(write, uid),
  };
  // Writes are rare, so no connection is kept, and none outlives a change of its configuration.
  const outbound = createOutbound({
    dependency: 'the webhook',
    env: process.env,
    ca: clientConfig.caBundle ? decodeBundle(clientConfig.caBundle) : undefined,
    timeout: timeoutSeconds * 1000,
  });
  const headers = { 'content-type': 'application/json', accept: 'application/json' };
  const response = await outbound
    .fetch(urlOf(clientConfig), { method: 'POST', headers, body: JSON.stringify(review) })
    .finally(() => void outbound.close());
  if (!response.ok) throw new Error(`its reply has the status ${response.status}`);

  const parsed = validate(reply, parseJson(await response.text(), 'reply'));
  if (parsed.problems) {
    throw new Error(`its reply is not an AdmissionReview: ${parsed.problems.map(describeProblem).join(', ')}`);
  }
  const answer = parsed.value.response;
  // v1beta1 did not ask for the uid back.
  if (answer.uid !== uid && (answer.uid || version === 'v1')) throw new Error("its reply lacks the request's uid");
  return answer;
}

/** The parser's own message would quote the text, which may hold a secret. */
export function parseJson(json: string, what: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    throw new Error(`its ${what} is not JSON`);
  }
}

function requestFor(write: Write, uid: string): object {
  const { operation, name, namespace, principal, object = null, oldObject = null, dryRun = false } = write;
  const kind = { ...groupAndVersion(write.kind), kind: write.kind.kind };
  const resource = { ...groupAndVersion(write.kind), resource: write.kind.plural };
  const extra = extraOf(principal) ?? {};
  const userInfo = { username: principal.name, uid: principal.uid, groups: principal.groups, extra };
  const subject = { kind, resource, requestKind: kind, requestResource: resource, name, namespace };
  return { uid, ...subject, operation, userInfo, object, oldObject, dryRun };
}
