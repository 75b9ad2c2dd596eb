import type { Caller } from '../authn/authenticator.js';
import type { Call } from '../http/call.js';
import { type Eventually, Refusal } from '../http/refusal.js';
import { createRoutes, type Routes } from '../http/routes.js';
import type { Policy } from '../rbac/policy.js';
import { isAnonymous, type Principal } from '../rbac/principal.js';
import { scopeReason } from '../rbac/wording.js';
import { User } from '../resources/kinds/users.js';
import type { Reader } from '../store/store.js';

export const CURRENT_USER_PATH = '/apis/user.openshift.io/v1/users/~';

const READ_SELF = { verb: 'get', group: 'user.openshift.io', resource: 'users', name: '~' };

/** How OAuth clients and `oc whoami` learn who holds a token, where the access API is not served. */
export function currentUserRoutes(
  identify: (call: Call) => Eventually<Caller | Refusal>,
  policy: Policy,
  store: Reader,
): Routes {
  return createRoutes().get(CURRENT_USER_PATH, async (context) => {
    const caller = await identify(context.env.call);
    if (caller instanceof Refusal) throw caller;
    const { principal } = caller;
    if (isAnonymous(principal)) throw new Refusal('not_signed_in', 'Sign in first.', 'not signed in');
    if (!policy.scopesAllow(principal, READ_SELF)) {
      const message = 'This token may not read its user. Ask for the scope user:info.';
      throw new Refusal('forbidden', message, scopeReason(principal));
    }
    return context.json({ ...(await userObjectOf(store, principal)), groups: principal.groups });
  });
}

/** The caller's User, which need not be stored: a service account's or a system user's is not. */
export async function userObjectOf(reader: Reader, { name, uid }: Principal): Promise<User> {
  const { apiVersion, kind } = User;
  return (await reader.get(User, name)) ?? { apiVersion, kind, metadata: { name, uid }, identities: [] };
}
