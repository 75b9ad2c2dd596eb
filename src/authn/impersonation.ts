import type { Authority } from '../authority/authority.js';
import type { Call } from '../http/call.js';
import { type Eventually, Refusal, unlessRefused } from '../http/refusal.js';
import type { ResourceAction } from '../rbac/action.js';
import { ANONYMOUS, AUTHENTICATED, isScoped, type Principal, SCOPES_KEY, UNAUTHENTICATED } from '../rbac/principal.js';
import { percentDecode } from '../rbac/request.js';
import { forbiddenMessage } from '../rbac/wording.js';
import { accountGroups, parseAccountUserName } from '../resources/service-accounts.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Caller } from './authenticator.js';

/** Yields the caller unchanged, the user whom they may impersonate, or a refusal. */
export type Impersonate = (caller: Caller, call: Call) => Eventually<Caller | Refusal>;

/** The values of the `Impersonate-*` headers, one to a line. A comma in one is part of it. */
interface Asked {
  readonly users: string[];
  readonly groups: string[];
  readonly uids: string[];
  readonly extra: Map<string, string[]>;
  readonly unknown: string[];
}

const PREFIX = 'impersonate-';
const EXTRA_PREFIX = 'impersonate-extra-';

export function impersonation(authority: Pick<Authority, 'authorize'>, telemetry: Telemetry): Impersonate {
  async function impersonate(caller: Caller, call: Call): Promise<Caller | Refusal> {
    const asked = readHeaders(call.request.rawHeaders);
    for (const action of actionsOf(asked)) {
      const { allowed, reason } = await authority.authorize(caller.principal, action);
      if (allowed) continue;
      const message = forbiddenMessage(caller.principal, action);
      return new Refusal('forbidden', message, `${message}: ${reason}`);
    }
    return unlessRefused(principalOf(asked, caller.principal), (principal) => {
      call.impersonatedUser = principal.name;
      if (!call.recheck) {
        const who = {
          user: caller.principal.name,
          impersonatedUser: principal.name,
          impersonatedGroups: principal.groups,
        };
        const { id: requestId, method, path, address } = call;
        telemetry.audit({ event: 'impersonation', reason: 'allowed', requestId, ...who, method, path, address });
      }
      return { ...caller, principal };
    });
  }

  return (caller, call) => {
    for (const name in call.headers) if (name.startsWith(PREFIX)) return impersonate(caller, call);
    return caller;
  };
}

function readHeaders(raw: readonly string[]): Asked {
  const asked: Asked = { users: [], groups: [], uids: [], extra: new Map(), unknown: [] };
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at]?.toLowerCase() ?? '';
    if (!name.startsWith(PREFIX)) continue;
    // Clients send UTF-8, which Node.js hands over a byte to a character.
    const value = Buffer.from(raw[at + 1] ?? '', 'latin1').toString();
    if (name === 'impersonate-user') asked.users.push(value);
    else if (name === 'impersonate-group') asked.groups.push(value);
    else if (name === 'impersonate-uid') asked.uids.push(value);
    else if (name.startsWith(EXTRA_PREFIX) && name !== EXTRA_PREFIX) {
      const key = percentDecode(name.slice(EXTRA_PREFIX.length));
      asked.extra.set(key, [...(asked.extra.get(key) ?? []), value]);
    } else asked.unknown.push(name);
  }
  return asked;
}

function* actionsOf({ users, groups, uids, extra }: Asked): Generator<ResourceAction> {
  const verb = 'impersonate';
  const group = 'authentication.k8s.io';
  for (const name of users) {
    const account = parseAccountUserName(name);
    yield account ? { verb, resource: 'serviceaccounts', ...account } : { verb, resource: 'users', name };
  }
  for (const name of groups) yield { verb, resource: 'groups', name };
  for (const name of uids) yield { verb, group, resource: 'uids', name };
  for (const [subresource, values] of extra) {
    for (const name of values) yield { verb, group, resource: 'userextras', subresource, name };
  }
}

/** Nothing of the real caller is kept but their scopes, and none of the impersonated user's groups is looked up. */
function principalOf({ users, groups, uids, extra, unknown }: Asked, real: Principal): Principal | Refusal {
  const [name] = users;
  if (unknown.length > 0) return malformed(`${unknown[0]} is not an impersonation header`);
  if (!name || users.length > 1) return malformed('impersonation needs exactly one Impersonate-User');
  if (uids.length > 1) return malformed('there is more than one Impersonate-Uid');
  if ([...groups, ...uids].includes('')) return malformed('an Impersonate-Group or Impersonate-Uid is empty');

  const limit = isScoped(real) ? real.scopes : undefined;
  const { [SCOPES_KEY]: scopes = limit, ...others } = Object.fromEntries(extra);
  const wider = limit && scopes?.find((scope) => !limit.includes(scope));
  if (wider !== undefined) {
    const message = 'Impersonation cannot add a scope that your token lacks. Leave the scopes header out.';
    return new Refusal('forbidden', message, `asked to impersonate with the scope ${JSON.stringify(wider)}`);
  }

  const account = parseAccountUserName(name);
  const given = groups.length === 0 && account ? accountGroups(account.namespace) : groups;
  const virtual = name === ANONYMOUS.name || given.includes(UNAUTHENTICATED) ? UNAUTHENTICATED : AUTHENTICATED;
  return {
    name,
    uid: uids[0],
    groups: [...new Set([...given, virtual])],
    scopes,
    extra: others,
    impersonator: real.name,
  };
}

function malformed(problem: string): Refusal {
  return new Refusal('bad_request', `Postern refused the request, because ${problem}. Correct the headers.`, problem);
}
