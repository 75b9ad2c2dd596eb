import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import { IDENTITY, ROUTE, treatmentOf } from '../header-names.js';
import { METHOD } from './original.js';

const FORWARDED_IDENTITY = /^x-forwarded-(user|email|groups|preferred-username|access-token)$/;

/** What any check may carry: the front proxy replaces these from the answer, or wrote them itself. */
const EXPECTED: ReadonlySet<string> = new Set([
  ...['x-forwarded-user', 'x-forwarded-email', 'x-forwarded-groups', 'x-postern-assertion'],
  ...['x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-auth-request-redirect', 'host', 'connection'],
]);
/** The pipeline judges these. */
const IMPERSONATION = /^impersonate-(user|group|uid|extra-.+)$/;

/**
 * As a proxy, Postern drops the headers that an app could take for an identity or for another route. A front proxy
 * cannot be told to drop a header whose name the client chose, so here the request is refused instead.
 */
export function forgeryIn(original: Call): Refusal | undefined {
  for (const name in original.headers) {
    if (EXPECTED.has(name) || treatmentOf(name) !== 'drop') continue;
    const value = original.headers[name];
    // The usual case, which is spared the patterns below.
    if (
      name === 'x-forwarded-uri' ? value === original.url : name === 'x-forwarded-method' && value === original.method
    )
      continue;
    if (IMPERSONATION.test(name)) continue;
    const read = name.replace(/[^a-z\d]/g, '-');
    if (IDENTITY.test(read) || FORWARDED_IDENTITY.test(read)) return forged(name, 'could pass for an identity');
    if (ROUTE.test(read) && !agrees(read, value, original)) {
      return forged(name, 'names another request than the one that was checked');
    }
  }
  return undefined;
}

/** This also catches a front proxy that sets one source while Postern reads the other, which a client could then write. */
function agrees(name: string, value: unknown, { method, scheme, host, url }: Call): boolean {
  return name.endsWith('-method') ? value === method : value === url || value === `${scheme}://${host}${url}`;
}

function forged(name: string, problem: string): Refusal {
  const reason = `the header ${name.slice(0, 100)} ${problem}`;
  return new Refusal('forbidden', `Postern refused the request, because ${reason}. Send it without.`, reason);
}

/** The method that the app may be told to read the request's as. One at most, since each costs a whole check. */
export function overridingMethod({ headers }: Call): string | Refusal | undefined {
  let method: string | undefined;
  for (const name in headers) {
    if (treatmentOf(name) !== 'method-override' || !headers[name]) continue;
    const named = String(headers[name]).toUpperCase();
    if (!METHOD.test(named) || named !== (method ?? named)) return forged(name, 'does not name one method');
    method = named;
  }
  return method;
}
