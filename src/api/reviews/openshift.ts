import { z } from 'zod';
import type { Action } from '../../rbac/action.js';
import type { Principal } from '../../rbac/principal.js';
import { splitResource } from '../../rbac/rules.js';
import { optional, strings } from '../../resources/kind.js';
import type { ApiCall, Endpoint } from '../endpoint.js';
import { operation } from '../rest/operation.js';
import { StatusError } from '../status.js';
import { asTyped } from './typed.js';

const apiVersion = 'authorization.openshift.io/v1';
const CHECK_OWN_ACCESS = { verb: 'create', group: 'authorization.k8s.io', resource: 'selfsubjectaccessreviews' };

const text = optional(z.string());

/** Unlike Kubernetes' reviews, these have their fields at the top. */
const question = z.object({
  namespace: text,
  verb: z.string().min(1, 'must not be empty'),
  resourceAPIGroup: text,
  resource: text,
  resourceName: text,
  path: text,
  isNonResourceURL: optional(z.boolean()),
});

const subject = z.object({ user: text, groups: strings, scopes: optional(z.array(z.string())) });
type Subject = z.output<typeof subject>;

function actionOf({ action }: ApiCall, asked: z.output<typeof question>): Action & { namespace?: string } {
  const { verb, resource, path = '' } = asked;
  const namespace = action.namespace ?? asked.namespace;
  if (asked.namespace && asked.namespace !== namespace) {
    throw new StatusError(400, `a local review must ask about the namespace "${namespace}"`);
  }
  if (asked.isNonResourceURL) return { verb, path };
  if (!resource) throw new StatusError(400, 'the review needs a resource, or a path with isNonResourceURL');
  return { verb, group: asked.resourceAPIGroup, ...splitResource(resource), name: asked.resourceName, namespace };
}

function isAboutCaller({ user, groups }: Subject): boolean {
  return !user && groups.length === 0;
}

/** Without `scopes` the caller's own apply to them. An empty list lifts them: a proxy asks what the person may do. */
function principalOf({ principal }: ApiCall, asked: Subject): Principal {
  const who = isAboutCaller(asked) ? principal : { name: asked.user ?? '', groups: asked.groups };
  return asked.scopes ? { ...who, scopes: asked.scopes.length > 0 ? asked.scopes : undefined } : who;
}

function shape(kind: string, namespaced: boolean): Omit<Endpoint, 'handlers' | 'schema'> {
  return { apiVersion, kind, plural: `${kind.toLowerCase()}s`, namespaced };
}

function accessReviews(kind: string, namespaced: boolean): Endpoint {
  const isSelfService = async (call: ApiCall): Promise<boolean> => {
    if (!call.policy.authorize(call.principal, CHECK_OWN_ACCESS).allowed) return false;
    const asked = subject.safeParse(await call.body());
    return asked.success && isAboutCaller(asked.data);
  };
  const schema = question.extend(subject.shape);
  return operation({ ...shape(kind, namespaced), schema, isSelfService }, (call, asked) => {
    const action = actionOf(call, asked);
    const decision = call.policy.authorize(principalOf(call, asked), action);
    return { kind: 'SubjectAccessReviewResponse', namespace: action.namespace, ...decision };
  });
}

function whoCanReviews(kind: string, namespaced: boolean): Endpoint {
  return operation({ ...shape(kind, namespaced), schema: question }, (call, asked) => {
    const action = actionOf(call, asked);
    return {
      kind: 'ResourceAccessReviewResponse',
      namespace: action.namespace,
      ...call.policy.whoCan(asTyped(action)),
    };
  });
}

function rules(call: ApiCall, spec: Subject): object {
  return { spec, status: { rules: call.policy.rulesFor(principalOf(call, spec), call.action.namespace) } };
}

const ownRules = z.object({ spec: subject.pick({ scopes: true }).default({}) });

export const OPENSHIFT_REVIEWS: readonly Endpoint[] = [
  accessReviews('SubjectAccessReview', false),
  accessReviews('LocalSubjectAccessReview', true),
  whoCanReviews('ResourceAccessReview', false),
  whoCanReviews('LocalResourceAccessReview', true),
  operation({ ...shape('SelfSubjectRulesReview', true), schema: ownRules }, (call, { spec }) =>
    rules(call, { ...spec, groups: [] }),
  ),
  operation({ ...shape('SubjectRulesReview', true), schema: z.object({ spec: subject }) }, (call, { spec }) =>
    rules(call, spec),
  ),
];
