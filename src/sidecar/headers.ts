import type { Caller } from '../authn/authenticator.js';
import type { HeaderSettings } from '../config/oauth-proxy/upstreams.js';
import type { Call } from '../http/call.js';
import { encodeHeaderValue, identityHeaders } from '../proxy/identity-headers.js';
import type { Principal } from '../rbac/principal.js';
import { BYPASSING } from './authenticate.js';
import { CLUSTER_DOMAIN, emailOf, visitorOf } from './authorize.js';

/** Names and values, in turn. */
interface Description {
  readonly toApp: readonly string[];
  readonly toClient: readonly string[];
  /** The value of GAP-Auth. */
  readonly gapAuth: string;
}

const UNDESCRIBED: Description = { toApp: [], toClient: [], gapAuth: '' };

/** Apps have stored these names as oauth-proxy sent them, in plain UTF-8. Only what no header can carry is encoded. */
function plainValue(text: string): string {
  return Buffer.from(text.replace(/[\p{Cc}%]|^ | $/gu, encodeHeaderValue)).toString('latin1');
}

/** oauth-proxy's ways of saying who is calling. */
export class CallerHeaders {
  private readonly described = new WeakMap<Principal, Description>();
  private readonly posternHeaders: (principal: Principal) => readonly string[];

  /** @param gapHeaders Whether replies carry GAP-Auth. */
  constructor(
    private readonly settings: HeaderSettings,
    readonly gapHeaders: boolean,
  ) {
    this.posternHeaders = identityHeaders(settings.groups);
  }

  of(caller: Caller): Description {
    if (caller === BYPASSING) return UNDESCRIBED;
    let description = this.described.get(caller.principal);
    if (!description) {
      description = this.describe(caller);
      this.described.set(caller.principal, description);
    }
    return description;
  }

  /** Whether the client's Authorization header gives way to one that names the user. */
  replacesAuthorization(caller: Caller): boolean {
    return caller !== BYPASSING && this.settings.basicPassword !== undefined;
  }

  toApp(caller: Caller, { headers: { authorization = '' } }: Call): readonly string[] {
    const lines = this.of(caller).toApp;
    if (caller.via !== 'bearer' && caller.via !== 'basic') return lines;
    return [
      ...lines,
      // With --pass-basic-auth=false, apps count on getting the client's own.
      ...(this.replacesAuthorization(caller) ? [] : ['Authorization', authorization]),
      ...(caller.token && this.settings.bearerToken ? ['X-Forwarded-Access-Token', caller.token] : []),
    ];
  }

  private describe(caller: Caller): Description {
    const { userHeaders, basicPassword, accessToken, xAuthRequest } = this.settings;
    const token = visitorOf(caller)?.session.token;
    const { name, address } = this.namesOf(caller);
    const [user, email] = [plainValue(name), plainValue(address)];
    const basic = `Basic ${Buffer.from(`${name}:${basicPassword}`).toString('base64')}`;
    const gapAuth = email || user;
    return {
      toApp: [
        ...(userHeaders ? ['X-Forwarded-User', user, ...(email ? ['X-Forwarded-Email', email] : [])] : []),
        ...(basicPassword === undefined ? [] : ['Authorization', basic]),
        ...(token && accessToken ? ['X-Forwarded-Access-Token', token] : []),
        ...this.additions(caller.principal),
      ],
      toClient: [
        ...(xAuthRequest ? ['X-Auth-Request-User', user, 'X-Auth-Request-Email', email] : []),
        ...(this.gapHeaders ? ['GAP-Auth', gapAuth] : []),
      ],
      gapAuth,
    };
  }

  private namesOf(caller: Caller): { name: string; address: string } {
    const { name } = caller.principal;
    if (caller.via === 'basic') return { name, address: '' };
    const visitor = visitorOf(caller);
    if (!visitor) return { name, address: name + CLUSTER_DOMAIN };
    if (visitor.session.token === undefined) return { name, address: '' };
    return { name: this.settings.stripDomain ? name.replace(/@.*/s, '') : name, address: emailOf(visitor) };
  }

  /** Those of Postern's usual headers that oauth-proxy does not have. */
  private additions(principal: Principal): string[] {
    const { userHeaders, groups, impersonation } = this.settings;
    const isWanted = (name = ''): boolean =>
      name === 'X-Forwarded-Groups'
        ? userHeaders && groups.length > 0
        : impersonation && name.startsWith('Impersonate-');
    return this.posternHeaders(principal).filter((_, at, lines) => isWanted(lines[at - (at % 2)]));
  }
}
