import { Refusal } from '../http/refusal.js';
import { impersonationHeaders } from '../proxy/identity-headers.js';
import { AUTHENTICATED, isSystemName, type Principal } from '../rbac/principal.js';

/** A header loses spaces at either end, and has no room for control characters or for half a surrogate pair. */
const ALTERED_BY_A_HEADER = /^$|^\s|\s$|[\p{Cc}\p{Cs}]/u;

/**
 * Who one of Postern's users is on the cluster. `system:` names mean something there that they do not mean here:
 * Postern's administrators and service accounts are not the cluster's.
 * @param passed Those of their groups that the config lets the cluster know.
 */
export function subjectOf(principal: Principal, passed: readonly string[]): Principal | Refusal {
  if (isSystemName(principal.name)) {
    return new Refusal(
      'forbidden',
      `"${principal.name}" is one of Postern's own accounts, and has no identity on the cluster. Sign in as a user.`,
      'a system: user is never impersonated on a cluster',
    );
  }
  const groups = passed.filter((group) => !isSystemName(group));
  return { ...principal, uid: undefined, groups: [...groups, AUTHENTICATED] };
}

/** A cluster does not decode these headers, so their values are raw UTF-8, and one that would change is refused. */
export function clusterHeaders(subject: Principal): readonly string[] | Refusal {
  // The cluster adds this group itself, so Postern needs no right to impersonate it.
  const groups = subject.groups.filter((group) => group !== AUTHENTICATED);
  const lines = impersonationHeaders({ ...subject, groups }, (value) => value);
  const at = lines.findIndex((line) => ALTERED_BY_A_HEADER.test(line));
  if (at < 0) return lines.map((line) => Buffer.from(line).toString('latin1'));
  const reason = `${JSON.stringify(lines[at])} cannot be sent unchanged as ${lines[at - 1]}`;
  return new Refusal('forbidden', `The name ${reason}. Ask your administrator to correct it.`, reason);
}
