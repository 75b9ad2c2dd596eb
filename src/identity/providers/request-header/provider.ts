import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Logger } from 'pino';
import { type CertificateVerdict, certificateCheck } from '../../../http/client-certificate.js';
import { plainAddress } from '../../issuer/email.js';
import type { HeaderProvider } from '../../provider.js';
import type { RequestHeaderSettings } from './settings.js';

export function openRequestHeader(settings: RequestHeaderSettings, log: Logger): HeaderProvider {
  const check = certificateCheck(settings.ca);
  const { headers, preferredUsernameHeaders, nameHeaders, emailHeaders } = settings;
  const allHeaders = [...headers, ...preferredUsernameHeaders, ...nameHeaders, ...emailHeaders];
  return {
    shape: 'header',
    clientCA: settings.ca,
    isGateway: (socket) => !distrust(check(socket), settings),
    identify(request) {
      const id = firstValue(request, headers);
      if (!id) return undefined;
      // A proxy that appends its header leaves the client's own beside it, and nothing tells the two apart.
      const repeated = allHeaders.find((name) => linesOf(request, name).length > 1);
      const reason = distrust(check(request.socket), settings) ?? (repeated && `${repeated} was sent twice`);
      if (reason) {
        log.warn({ reason }, 'ignored identity headers');
        return undefined;
      }
      return {
        id,
        preferredUsername: firstValue(request, preferredUsernameHeaders),
        fullName: firstValue(request, nameHeaders),
        email: plainAddress(firstValue(request, emailHeaders)),
        groups: [],
      };
    },
    loginUrl: (requested) => fill(settings.loginURL, requested),
    challengeUrl: (requested) => fill(settings.challengeURL, requested),
  };
}

function distrust(verdict: CertificateVerdict, { clientCommonNames }: RequestHeaderSettings): string | undefined {
  if (verdict.status === 'absent') return 'there is no client certificate';
  if (verdict.status === 'foreign') return 'the client certificate is of another CA';
  if (verdict.status === 'invalid') return `the client certificate is invalid: ${verdict.reason}`;
  const listed = clientCommonNames.length === 0 || clientCommonNames.includes(verdict.commonName);
  return listed ? undefined : `the CN ${verdict.commonName} is not in clientCommonNames`;
}

function linesOf({ rawHeaders }: IncomingMessage, name: string): string[] {
  return rawHeaders.filter((_, at) => at % 2 === 1 && rawHeaders[at - 1]?.toLowerCase() === name);
}

/** Node reads a header as Latin-1, and proxies mostly write UTF-8. */
function firstValue(request: IncomingMessage, names: readonly string[]): string | undefined {
  const value = names.flatMap((name) => linesOf(request, name)).find(Boolean);
  const bytes = Buffer.from(value ?? '', 'latin1');
  return value && isUtf8(bytes) ? bytes.toString() : value;
}

function fill(template: string | undefined, { href, pathname, search }: URL): string | undefined {
  return template?.replace(/\$\{(url|query|server-relative-url)\}/g, (_, name: string) =>
    name === 'query' ? search.slice(1) : encodeURIComponent(name === 'url' ? href : pathname + search),
  );
}
