import type { Socket } from 'node:net';
import { certificateCheck, type TrustedCertificate } from '../http/client-certificate.js';
import { Refusal } from '../http/refusal.js';
import { AUTHENTICATED } from '../rbac/principal.js';
import type { Authenticator, Caller } from './authenticator.js';

/**
 * X.509 client certificates under `bundle`: the CN is the user, and each O a group. One that is valid under another
 * of the listener's CAs is no credential here.
 * @param isGateway Whether the peer is an authenticating proxy, whose certificate says nothing of those behind it.
 */
export function certificateAuthenticator(bundle: string, isGateway?: (socket: Socket) => boolean): Authenticator {
  const check = certificateCheck(bundle);
  const callers = new WeakMap<TrustedCertificate, Caller>();
  return ({ socket }) => {
    const verdict = check(socket);
    if (verdict.status === 'invalid') {
      const message =
        'Your client certificate has expired, or is not one that Postern accepts. Get a new one, or connect without it.';
      return new Refusal('invalid_credential', message, `client certificate: ${verdict.reason}`);
    }
    if (verdict.status !== 'trusted' || isGateway?.(socket)) return undefined;
    let caller = callers.get(verdict);
    if (!caller) {
      const groups = [...new Set([...verdict.organizations, AUTHENTICATED])];
      caller = { principal: { name: verdict.commonName, groups }, via: 'certificate' };
      callers.set(verdict, caller);
    }
    return caller;
  };
}
