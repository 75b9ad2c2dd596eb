import { accountPrincipal } from '../../projects/principal.js';
import { ANONYMOUS, AUTHENTICATED, AUTHENTICATED_OAUTH, type Principal } from '../../rbac/principal.js';
import { User } from '../../resources/kinds/users.js';
import { parseAccountUserName } from '../../resources/service-accounts.js';
import type { Reader } from '../../store/store.js';
import type { Groups } from './groups.js';
import { SignIn } from './records.js';

/** Someone who is asked about, and what to take as true of them beyond what is known. */
interface Supposition {
  readonly user: string;
  readonly groups: readonly string[];
  readonly email?: string;
  /** With any, they come with an OAuth token. With none, from a browser. */
  readonly scopes: readonly string[];
}

/** Who a user would be if they called now. A provider's groups and address are those of their latest sign-in. */
export async function suppose(store: Reader, groups: Groups, supposed: Supposition): Promise<Principal> {
  const known = await knownAs(store, groups, supposed.user);
  const hasToken = supposed.scopes.length > 0;
  return {
    ...known,
    groups: [...new Set([...known.groups, ...supposed.groups, ...(hasToken ? [AUTHENTICATED_OAUTH] : [])])],
    email: supposed.email ?? known.email,
    scopes: hasToken ? supposed.scopes : undefined,
  };
}

async function knownAs(store: Reader, groups: Groups, name: string): Promise<Principal> {
  if (name === ANONYMOUS.name) return ANONYMOUS;
  const account = parseAccountUserName(name);
  if (account) return accountPrincipal(account);
  const user = await store.get(User, name);
  if (!user) return { name, groups: [...groups.of(name), AUTHENTICATED] };
  const signIns = (await store.list(SignIn, { owner: name })).filter(({ userUID }) => userUID === user.metadata.uid);
  return groups.principalOf(user, signIns.sort((a, b) => b.checkedAt - a.checkedAt)[0]?.identity);
}
