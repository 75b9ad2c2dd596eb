import { createPrivateKey, X509Certificate } from 'node:crypto';

/** A format of certificates or keys that Postern does not read. */
export interface KeyFormat {
  /** Such as "a PKCS#12 archive". */
  readonly name: string;
  /** What the operator should do. `FILE` stands for the file's path. */
  readonly advice: string;
}

export const convert = (command: string): string => `convert it with: ${command}`;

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

const JAVA_MAGIC = /^(?:feedfeed|cececece)0000000[12]/;
/** The header of an ASN.1 SEQUENCE, and then what each format starts with (RFC 7292, section 4; RFC 2315, section 7). */
const SEQUENCE = '^30(?:80|81..|82....|83......|[0-7].)';
const PKCS12_START = new RegExp(`${SEQUENCE}02010330`);
const PKCS7_START = new RegExp(`${SEQUENCE}06092a864886f70d010702`);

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
