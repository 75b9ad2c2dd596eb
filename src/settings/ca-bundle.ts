import type { X509Certificate } from 'node:crypto';
import type { z } from 'zod';
import { dateFault, isRefusedForDates, noteAccepted } from './ca-dates.js';
import { certificatesOf, parseCertificates } from './pem.js';
import { type Content, content } from './references.js';
import { sources } from './sources.js';
import { converted } from './values.js';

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
 * A running server only warns about some bundles that are out of date; see `DateRefusals`.
 */
export function parseCaBundle(bundle: Content, peer: Peer): string {
  const pem = parseCertificates(bundle);
  const certificates = certificatesOf(pem);
  const candidates = certificates.filter((certificate) => !purposeFault(certificate, peer));
  if (candidates.some((certificate) => !dateFault(certificate))) {
    noteAccepted(pem);
    return pem;
  }
  const reasons = certificates.slice(0, 3).map((certificate) => whyUnusable(certificate, peer));
  const fault = `${bundle.origin} can verify no certificate: ${reasons.join('; ')}`;
  if (candidates.length === 0 || isRefusedForDates(pem, candidates)) throw new Error(fault);
  noteAccepted(pem, `${fault}. Until then its connections fail, and Postern would refuse to start`);
  return pem;
}

function whyUnusable(certificate: X509Certificate, peer: Peer): string {
  const fault = dateFault(certificate) ?? purposeFault(certificate, peer);
  return `${quoted(certificate.subject)} ${fault}`;
}

/** Why a certificate can never verify this peer, whatever the time. Nothing if it can. */
function purposeFault(certificate: X509Certificate, peer: Peer): string | undefined {
  if (peer === 'client' && !allowsClients(certificate)) {
    return 'is not meant for client authentication, so give the CA of the clients';
  }
  if (peer === 'pinnable-server' || canBeAnchor(certificate)) return undefined;
  return `is not a CA, so give the root or intermediate CA that issued it, ${quoted(certificate.issuer)}`;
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
