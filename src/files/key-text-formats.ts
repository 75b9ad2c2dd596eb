import { binaryFormatOf, convert, type KeyFormat } from './key-formats.js';

/** Text formats, by what marks them. The first that matches names the file. */
const TEXT_FORMATS: readonly [RegExp, KeyFormat][] = [
  [/-----\\(?:r\\)?n/, { name: 'PEM with "\\n" written for its line ends', advice: 'use real line ends' }],
  [
    /-----BEGIN (?:PKCS7|PKCS #7 SIGNED DATA)-----/,
    { name: 'a PKCS#7 bundle', advice: convert('openssl pkcs7 -print_certs -in FILE -out cert.pem') },
  ],
  [
    /-----BEGIN TRUSTED CERTIFICATE-----/,
    { name: "a certificate with OpenSSL's trust settings", advice: convert('openssl x509 -in FILE -out cert.pem') },
  ],
  [
    /-----BEGIN (?:NEW )?CERTIFICATE REQUEST-----/,
    { name: 'a certificate signing request (CSR)', advice: 'give the certificate that a CA issued for it' },
  ],
  [
    /-----BEGIN OPENSSH PRIVATE KEY-----/,
    { name: 'an OpenSSH private key', advice: convert('cp FILE key.pem; ssh-keygen -p -N "" -m pkcs8 -f key.pem') },
  ],
  [
    /^PuTTY-User-Key-File-/,
    { name: 'a PuTTY private key', advice: convert('puttygen FILE -O private-openssh -o key.pem') },
  ],
  [
    /-----BEGIN (?:RSA )?PUBLIC KEY-----|^(?:ssh|ecdsa)-[\w-]+ AAAA/,
    { name: 'a public key', advice: 'give the certificate, or the private key, instead' },
  ],
  [/-----BEGIN X509 CRL-----/, { name: 'a revocation list (CRL)', advice: 'give the certificate instead' }],
];

/** "-----BEGIN" in base64. */
const ENCODED_PEM_START = 'LS0tLS1CRUdJT';

/** What a text is, given that it is not the PEM that was wanted. Nothing if that cannot be told. */
export function textFormatOf(text: string): KeyFormat | undefined {
  const marked = TEXT_FORMATS.find(([mark]) => mark.test(text));
  if (marked) return marked[1];
  if (text.trimStart().startsWith(ENCODED_PEM_START)) {
    return { name: 'PEM that was encoded in base64 once more', advice: convert('base64 -d < FILE > decoded.pem') };
  }
  const inner = /^[\s\w+/=]+$/.test(text) ? binaryFormatOf(Buffer.from(text, 'base64')) : undefined;
  if (!inner) return undefined;
  const advice = inner.advice.replaceAll('FILE', 'decoded.bin');
  return { name: `${inner.name}, in base64`, advice: `run: base64 -d < FILE > decoded.bin; then ${advice}` };
}

/** A key that is written where its path belongs must not be quoted in an error about that path. */
export function refuseInlinePem(path: string): void {
  if (!path.includes('-----BEGIN') && !path.includes(ENCODED_PEM_START)) return;
  throw new Error('expected a path, but this is the certificate or key itself; save it in a PEM file, and name that');
}
