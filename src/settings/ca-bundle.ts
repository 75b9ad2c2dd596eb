import type { X509Certificate } from 'node:crypto';
import type { z } from 'zod';
import { certificatesOf, parseCertificates } from './pem.js';
import { type Content, content } from './references.js';
import { sources } from './sources.js';
import { converted } from './values.js';

/** A CA that was made a moment ago, on a machine whose clock is ahead, is no mistake. */
const CLOCK_SKEW_MS = 3_600_000;
const CLIENT_AUTHENTICATION = '1.3.6.1.5.5.7.3.2';

/**
 * What a bundle must verify: clients' certificates, or a server's. For a `pinnable-server` it may also hold the
 * server's own certificate in place of its CA, as Kubernetes allows.
 */
export type Peer = 'client' | 'server' | 'pinnable-server';

export function isSelfSigned(certificate: X509Certificate): boolean {
  return certificate.subject === certificate.issuer && certificate.verify(certificate.publicKey);
}

/** Node.js gives the extended key usages as `keyUsage`. With none, any use is allowed. */
export function allowsClients({ keyUsage }: X509Certificate): boolean {
  return keyUsage?.includes(CLIENT_AUTHENTICATION) ?? true;
}

/**
 * The certificates in a bundle, as clean PEM. Throws if none of them can verify a peer. One usable certificate is
 * enough, since bundles keep old CAs beside new ones. Each is trusted, whether it is a root or an intermediate.
 */
export function parseCaBundle(bundle: Content, peer: Peer): string {
  const pem = parseCertificates(bundle);
  const reasons = certificatesOf(pem).map((certificate) => whyUnusable(certificate, peer));
  if (reasons.includes(undefined)) return pem;
  throw new Error(`${bundle.origin} can verify no certificate: ${reasons.slice(0, 3).join('; ')}`);
}

function whyUnusable(certificate: X509Certificate, peer: Peer): string | undefined {
  const name = quoted(certificate.subject);
  const validFrom = new Date(certificate.validFrom);
  const validTo = new Date(certificate.validTo);
  if (validTo.getTime() < Date.now()) return `${name} expired on ${validTo.toISOString()}, so give the current CA`;
  if (validFrom.getTime() > Date.now() + CLOCK_SKEW_MS) {
    return `${name} is not valid until ${validFrom.toISOString()}, so give the current CA or correct the clock`;
  }
  if (peer === 'client' && !allowsClients(certificate)) {
    return `${name} is not meant for client authentication, so give the CA of the clients`;
  }
  if (peer === 'pinnable-server' || canBeAnchor(certificate)) return undefined;
  return `${name} is not a CA, so give the root or intermediate CA that issued it, ${quoted(certificate.issuer)}`;
}

/** A self-signed certificate that is no CA still verifies itself. */
function canBeAnchor(certificate: X509Certificate): boolean {
  return certificate.ca || isSelfSigned(certificate);
}

function quoted(distinguishedName = ''): string {
  return `"${distinguishedName.replaceAll('\n', ', ')}"`;
}

/** A warning if the bundle holds only servers' own certificates, which is seldom what its author thinks. */
export function pinWarning(pem: string, origin: string): string | undefined {
  if (certificatesOf(pem).some(canBeAnchor)) return undefined;
  return `${origin} holds no CA, so only a server with that very certificate is trusted; give the CA that issued it`;
}

/** A setting that refers to one or more CA certificates. Its value is their PEM. */
export function caBundle(peer: Peer): z.ZodType<string, unknown> {
  return content('ConfigMap', 'ca.crt').transform(
    converted((bundle) => {
      const pem = parseCaBundle(bundle, peer);
      const warning = pinWarning(pem, bundle.origin);
      if (warning) sources().warn(warning);
      return pem;
    }),
  );
}
