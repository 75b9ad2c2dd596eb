import { z } from 'zod';
import type { Action } from '../../rbac/action.js';
import { type Principal, SCOPES_KEY } from '../../rbac/principal.js';
import { optional, strings } from '../../resources/kind.js';
import type { ApiCall, Endpoint } from '../endpoint.js';
import { operation } from '../rest/operation.js';
import { StatusError } from '../status.js';
import { asTyped } from './typed.js';

const apiVersion = 'authorization.k8s.io/v1';

const text = optional(z.string());
const word = z.string().default('');

const question = z
  .object({
    resourceAttributes: optional(
      z.object({
        namespace: text,
        verb: word,
        group: text,
        version: text,
        resource: word,
        subresource: text,
        name: text,
      }),
    ),
    nonResourceAttributes: optional(z.object({ path: word, verb: word })),
    user: text,
    uid: text,
    groups: strings,
    extra: optional(z.record(z.string(), strings)),
  })
  .refine(
    (it) => !it.resourceAttributes !== !it.nonResourceAttributes,
    'needs exactly one of resourceAttributes and nonResourceAttributes',
  );
type Question = z.output<typeof question>;

const aboutOthers = question.refine((it) => it.user || it.groups.length > 0, 'needs a user or a group');

function subjectOf({ user = '', groups, extra }: Question): Principal {
  const scopes = extra?.[SCOPES_KEY];
  return { name: user, groups, scopes: scopes?.length ? scopes : undefined };
}

function answer(
  { policy }: ApiCall,
  subject: Principal,
  spec: Question,
  read = (action: Action): Action => action,
): object {
  const action = (spec.resourceAttributes ?? spec.nonResourceAttributes) as Action;
  return { metadata: {}, spec, status: policy.authorize(subject, read(action)) };
}

function shape<T>(kind: string, spec: z.ZodType<T>): Omit<Endpoint, 'handlers'> & { schema: z.ZodType<{ spec: T }> } {
  return { apiVersion, kind, plural: `${kind.toLowerCase()}s`, namespaced: false, schema: z.object({ spec }) };
}

export const KUBERNETES_REVIEWS: readonly Endpoint[] = [
  operation(shape('SelfSubjectAccessReview', question), (call, { spec }) =>
    answer(call, call.principal, spec, asTyped),
  ),

  operation(shape('SubjectAccessReview', aboutOthers), (call, { spec }) => answer(call, subjectOf(spec), spec)),

  operation({ ...shape('LocalSubjectAccessReview', aboutOthers), namespaced: true }, (call, { spec }) => {
    const { namespace } = call.action;
    const asked = spec.resourceAttributes;
    if (!asked || (asked.namespace || namespace) !== namespace) {
      throw new StatusError(400, `a local review must ask about a resource in the namespace "${namespace}"`);
    }
    return answer(call, subjectOf(spec), { ...spec, resourceAttributes: { ...asked, namespace } });
  }),

  operation(shape('SelfSubjectRulesReview', z.object({ namespace: text })), ({ policy, principal }, { spec }) => {
    const rules = policy.rulesFor(principal, spec.namespace);
    const resourceRules = rules.filter(({ resources }) => resources?.length);
    const nonResourceRules = rules.filter(({ nonResourceURLs }) => nonResourceURLs?.length);
    return { metadata: {}, spec, status: { resourceRules, nonResourceRules, incomplete: false } };
  }),
];
