import { hasCsrfHeader } from '../authn/basic.js';
import type { Call } from '../http/call.js';

/**
 * The issuer for a client that takes challenges and came by TLS, when the public URL is plain HTTP: the address that it
 * came by, which is the access API's. `oc login` crashes on an issuer without TLS, and the password is safer this way.
 * No page can make a browser send the header, so browsers always get the public URL.
 */
export function terminalIssuerOf(call: Call, publicUrl: string): string | undefined {
  const applies = publicUrl.startsWith('http:') && call.scheme === 'https' && hasCsrfHeader(call);
  return applies && URL.canParse(`https://${call.host}`) ? new URL(`https://${call.host}`).origin : undefined;
}
