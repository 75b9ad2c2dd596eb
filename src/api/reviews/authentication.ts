import { z } from 'zod';
import { extraOf, type Principal } from '../../rbac/principal.js';
import { strings } from '../../resources/kind.js';
import { operation } from '../rest/operation.js';

const apiVersion = 'authentication.k8s.io/v1';

function userInfoOf(principal: Principal): object {
  const { name, uid, groups } = principal;
  return { username: name, uid, groups, extra: extraOf(principal) };
}

export const tokenReviews = operation(
  {
    apiVersion,
    kind: 'TokenReview',
    plural: 'tokenreviews',
    namespaced: false,
    schema: z.object({ spec: z.object({ token: z.string().min(1, 'must not be empty'), audiences: strings }) }),
  },
  async (call, { spec: { token, audiences } }) => {
    const holder = await call.reviewToken(call.http, token, audiences);
    const status =
      'reason' in holder
        ? { authenticated: false, user: {}, error: 'invalid bearer token' }
        : { authenticated: true, user: userInfoOf(holder.principal), audiences: holder.audiences };
    if ('reason' in holder) call.audit('refusal', `a reviewed token is not valid: ${holder.reason}`);
    return { metadata: {}, spec: { audiences }, status };
  },
);

export const selfSubjectReviews = operation(
  { apiVersion, kind: 'SelfSubjectReview', plural: 'selfsubjectreviews', namespaced: false, schema: z.object({}) },
  ({ principal }) => ({ metadata: {}, status: { userInfo: userInfoOf(principal) } }),
);
