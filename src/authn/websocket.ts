import type { Authority } from '../authority/authority.js';
import { after, Refusal } from '../http/refusal.js';
import { type Authenticator, asCaller } from './authenticator.js';

/** Browsers cannot set headers on a WebSocket, so Kubernetes lets a token travel as one of its subprotocols. */
const PREFIX = 'base64url.bearer.authorization.k8s.io.';

const protocolsOf = (header: string): string[] => header.split(',').map((protocol) => protocol.trim());

/** A Sec-WebSocket-Protocol header without its token. It may be empty. */
export function withoutBearerProtocol(header: string): string {
  if (!header.includes(PREFIX)) return header;
  return protocolsOf(header)
    .filter((protocol) => !protocol.includes(PREFIX))
    .join(',');
}

export function websocketAuthenticator(authority: Authority): Authenticator {
  return (call) => {
    const header = call.upgrade && call.headers['sec-websocket-protocol'];
    if (!header?.includes(PREFIX)) return undefined;
    const [entry = '', ...more] = protocolsOf(header).filter((protocol) => protocol.startsWith(PREFIX));
    const encoded = entry.slice(PREFIX.length);
    const token = Buffer.from(encoded, 'base64url').toString();
    if (more.length > 0) return invalid('there is more than one');
    if (!token || Buffer.from(token).toString('base64url') !== encoded) return invalid('it is not unpadded base64url');
    // The server must echo one of the offered protocols, and must not echo the token.
    if (!withoutBearerProtocol(header)) return invalid('no other subprotocol is offered beside it');
    const answer = asCaller(authority.identify({ type: 'bearer', token }, call), 'websocket', token);
    return after(answer, (caller) => caller ?? invalid('it is of no known kind'));
  };
}

function invalid(problem: string): Refusal {
  const reason = `the token in Sec-WebSocket-Protocol cannot be used: ${problem}`;
  return new Refusal(
    'invalid_credential',
    `Postern refused the request, because ${reason}. Correct it and retry.`,
    reason,
  );
}
