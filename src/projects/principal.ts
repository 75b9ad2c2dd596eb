import { AUTHENTICATED, type Principal } from '../rbac/principal.js';
import { type AccountName, accountGroups, accountUserName } from '../resources/service-accounts.js';

/** Who a service account is when it calls. */
export function accountPrincipal(account: AccountName): Principal {
  return { name: accountUserName(account), groups: [...accountGroups(account.namespace), AUTHENTICATED] };
}
