import type { Authority } from '../authority/authority.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { type Authenticator, asCaller } from './authenticator.js';

export const BASIC_CHALLENGE = 'Basic realm="openshift"';

/** RFC 7617. Nothing if the request has no Basic credentials, and a refusal if they are malformed. */
export function basicCredentialsOf({ headers }: Call): { username: string; password: string } | Refusal | undefined {
  if (!/^basic( |$)/i.test(headers.authorization ?? '')) return undefined;
  const encoded = /^basic +([\w+/-]+=*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  const text = Buffer.from(encoded, 'base64').toString();
  const colon = text.indexOf(':');
  if (colon >= 0) return { username: text.slice(0, colon), password: text.slice(colon + 1) };
  const message = 'The Basic credentials are malformed. Send base64 of "user:password".';
  return new Refusal('invalid_credential', message, 'malformed Basic credentials');
}

/** No other site can make a browser send this header, so it shows that the client meant to authenticate. */
export function hasCsrfHeader({ headers }: Call): boolean {
  return Boolean(headers['x-csrf-token']);
}

/** Takes any Basic credentials for a user name and a password. */
export function passwordAuthenticator(authority: Authority): Authenticator {
  return (call) => {
    const credentials = basicCredentialsOf(call);
    if (!credentials || credentials instanceof Refusal) return credentials;
    return asCaller(authority.identify({ type: 'password', ...credentials }, call), 'basic');
  };
}

/** Basic credentials are Postern's only beside an `X-CSRF-Token`. Without one they are the app's. */
export function basicAuthenticator(authority: Authority): Authenticator {
  const byPassword = passwordAuthenticator(authority);
  return (call) => (authority.checksPasswords && hasCsrfHeader(call) ? byPassword(call) : undefined);
}
