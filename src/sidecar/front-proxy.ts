import type { Authenticator } from '../authn/authenticator.js';
import type { FrontProxySettings } from '../config/oauth-proxy/delegation.js';
import { certificateCheck } from '../http/client-certificate.js';
import { Refusal } from '../http/refusal.js';
import { AUTHENTICATED, SCOPES_KEY } from '../rbac/principal.js';
import { percentDecode } from '../rbac/request.js';

/** Kubernetes' front-proxy protocol: a listed client certificate vouches for the user that headers name. */
export function frontProxyAuthenticator(settings: FrontProxySettings): Authenticator {
  const { commonNames, userHeaders, groupHeaders, extraPrefixes } = settings;
  const check = certificateCheck(settings.ca);
  return ({ socket, request }) => {
    const verdict = check(socket);
    if (verdict.status !== 'trusted') return undefined;
    const headers = request.headersDistinct;
    const linesOf = (name: string): string[] =>
      (headers[name] ?? []).map((line) => Buffer.from(line, 'latin1').toString());
    const [name, ...others] = userHeaders.map(linesOf).find((lines) => lines[0]) ?? [];
    if (!name) return undefined;
    if (commonNames.length > 0 && !commonNames.includes(verdict.commonName)) {
      return distrusted(`the CN ${verdict.commonName} is not in --requestheader-allowed-names`);
    }
    // A proxy that appends its header leaves the client's own beside it, and nothing tells the two apart.
    if (others.length > 0) return distrusted('the user header was sent twice');
    const fields = Object.keys(headers).flatMap((header): [string, string[]][] => {
      const prefix = extraPrefixes.find((each) => header.startsWith(each));
      return prefix ? [[percentDecode(header.slice(prefix.length)), linesOf(header)]] : [];
    });
    const { [SCOPES_KEY]: scopes, ...extra } = Object.fromEntries(fields);
    const groups = [...new Set([...groupHeaders.flatMap(linesOf), AUTHENTICATED])];
    return { principal: { name, groups, scopes, extra }, via: 'certificate' };
  };
}

function distrusted(reason: string): Refusal {
  return new Refusal('invalid_credential', 'The proxy in front was not believed. Ask your administrator.', reason);
}
