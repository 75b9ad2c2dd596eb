import { createPrivateKey, X509Certificate } from 'node:crypto';

/** A format of certificates or keys that Postern does not read. */
export interface KeyFormat {
  /** Such as "a PKCS#12 archive". */
  readonly name: string;
  /** What the operator should do. `FILE` stands for the file's path. */
  readonly advice: string;
}

const convert = (command: string): string => `convert it with: ${command}`;

const FORMATS = {
  derCertificate: { name: 'a DER certificate', advice: convert('openssl x509 -inform der -in FILE -out cert.pem') },
  derKey: { name: 'a DER private key', advice: convert('openssl pkey -inform der -in FILE -out key.pem') },
  derPkcs7: {
    name: 'a PKCS#7 bundle in DER',
    advice: convert('openssl pkcs7 -inform der -print_certs -in FILE -out cert.pem'),
  },
  pkcs12: {
    name: 'a PKCS#12 archive',
    advice: convert(
      'openssl pkcs12 -in FILE -nokeys -out cert.pem; openssl pkcs12 -in FILE -nocerts -nodes -out key.pem',
    ),
  },
  javaKeystore: {
    name: 'a Java keystore (JKS)',
    advice: convert(
      'keytool -importkeystore -srckeystore FILE -destkeystore store.p12 -deststoretype pkcs12; openssl pkcs12 -in store.p12 -nodes -out store.pem',
    ),
  },
  otherDer: { name: 'DER data that is no certificate or private key', advice: 'give the certificate or key itself' },
} satisfies Record<string, KeyFormat>;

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

const JAVA_MAGIC = /^(?:feedfeed|cececece)0000000[12]/;
/** The header of an ASN.1 SEQUENCE, and then what each format starts with (RFC 7292, section 4; RFC 2315, section 7). */
const SEQUENCE = '^30(?:80|81..|82....|83......|[0-7].)';
const PKCS12_START = new RegExp(`${SEQUENCE}02010330`);
const PKCS7_START = new RegExp(`${SEQUENCE}06092a864886f70d010702`);
/** "-----BEGIN" in base64. */
const ENCODED_PEM_START = 'LS0tLS1CRUdJT';

/** Nothing if the bytes are in no binary format of certificates or keys. */
export function binaryFormatOf(data: Uint8Array): KeyFormat | undefined {
  const bytes = Buffer.from(data);
  const start = bytes.toString('hex', 0, 20);
  if (JAVA_MAGIC.test(start)) return FORMATS.javaKeystore;
  if (!start.startsWith('30')) return undefined;
  if (PKCS12_START.test(start)) return FORMATS.pkcs12;
  if (PKCS7_START.test(start)) return FORMATS.derPkcs7;
  if (isCertificate(bytes)) return FORMATS.derCertificate;
  if (isPrivateKey(bytes)) return FORMATS.derKey;
  return /^308[12]/.test(start) ? FORMATS.otherDer : undefined;
}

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

/** @param path Absent if the content did not come from a file. */
export function adviceFor({ advice }: KeyFormat, path = 'FILE'): string {
  const quoted = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
  return advice.replaceAll('FILE', () => quoted);
}

/** Throws an error that names the format, if the bytes are certificates or keys in a binary one. */
export function refuseBinaryFormat(bytes: Uint8Array, path?: string): void {
  const format = binaryFormatOf(bytes);
  if (format) throw new Error(`it is ${format.name}, not PEM text; ${adviceFor(format, path)}`);
}

/** The text in a field that holds PEM as base64, as those of a kubeconfig do. Throws if it holds a binary format. */
export function embeddedText(base64: string): string {
  const bytes = Buffer.from(base64, 'base64');
  refuseBinaryFormat(bytes);
  return bytes.toString();
}

/** A key that is written where its path belongs must not be quoted in an error about that path. */
export function refuseInlinePem(path: string): void {
  if (!path.includes('-----BEGIN') && !path.includes(ENCODED_PEM_START)) return;
  throw new Error('expected a path, but this is the certificate or key itself; save it in a PEM file, and name that');
}

function isCertificate(bytes: Buffer): boolean {
  try {
    return new X509Certificate(bytes).raw.length > 0;
  } catch {
    return false;
  }
}

function isPrivateKey(bytes: Buffer): boolean {
  return (['pkcs8', 'pkcs1', 'sec1'] as const).some((type) => {
    try {
      return createPrivateKey({ key: bytes, format: 'der', type }).type === 'private';
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ERR_MISSING_PASSPHRASE';
    }
  });
}
