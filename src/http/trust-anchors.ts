import type { X509Certificate } from 'node:crypto';
import { allowsClients } from '../settings/ca-bundle.js';
import { certificatesOf } from '../settings/pem.js';

/** What `openssl x509 -addtrust clientAuth` appends to a certificate: SEQUENCE { SEQUENCE { id-kp-clientAuth } }. */
const TRUSTED_FOR_CLIENTS = Buffer.from('300c300a06082b06010505070302', 'hex');

/**
 * The `ca` option of a listener that trusts these bundles. OpenSSL looks for a root, and `tls.Server` ignores
 * `allowPartialTrustChain`. So an intermediate CA whose issuer is not listed is given as a "TRUSTED CERTIFICATE",
 * at which a chain may end. To ask for its root instead would admit the clients of every other CA under that root.
 */
export function clientTrustAnchors(bundles: readonly string[]): string[] {
  const certificates = bundles.flatMap(certificatesOf);
  const unexpired = certificates.filter(({ validTo }) => Date.parse(validTo) > Date.now());
  return certificates.map((certificate) => {
    const hasIssuer = unexpired.some((issuer) => certificate.checkIssued(issuer));
    // OpenSSL does not check the key usage of a certificate that is trusted in this way.
    const endsChains = !hasIssuer && certificate.ca && allowsClients(certificate);
    return endsChains ? trustedForClients(certificate) : certificate.toString();
  });
}

function trustedForClients({ raw }: X509Certificate): string {
  const base64 = Buffer.concat([raw, TRUSTED_FOR_CLIENTS]).toString('base64');
  const lines = base64.match(/.{1,64}/g) ?? [];
  return ['-----BEGIN TRUSTED CERTIFICATE-----', ...lines, '-----END TRUSTED CERTIFICATE-----', ''].join('\n');
}
