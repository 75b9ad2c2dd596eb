import { createPrivateKey, X509Certificate } from 'node:crypto';
import { isAbsolute } from 'node:path';
import { adviceFor, binaryFormatOf, type KeyFormat } from '../files/key-formats.js';
import { textFormatOf } from '../files/key-text-formats.js';
import type { Content } from './references.js';

const PRIVATE_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----/;
const ENCRYPTED = /-----BEGIN ENCRYPTED PRIVATE KEY-----|Proc-Type: 4,ENCRYPTED/;

const MISPLACED_KEY = { name: 'a private key', advice: 'give the certificate here. Are the two swapped?' };
const MISPLACED_CERTIFICATE = { name: 'a certificate', advice: 'give its key here. Are the two swapped?' };
const ONE_LINE = { name: 'one whose line ends are lost', advice: 'copy it again, with each of its lines' };
const ENCRYPTED_KEY = {
  name: 'an encrypted one, which needs a passphrase',
  advice: 'decrypt it with: openssl pkey -in FILE -out key.pem',
};

export function pemCertificatesIn(text: string): string[] {
  return text.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g) ?? [];
}

export function certificatesOf(pem: string): X509Certificate[] {
  return pemCertificatesIn(pem).map((block) => new X509Certificate(block));
}

/** The certificates in `text` as clean PEM. Throws if there are none, or one is damaged. */
export function parseCertificates({ text, origin }: Content): string {
  const blocks = pemCertificatesIn(text);
  if (blocks.length === 0) {
    const found = textFormatOf(text) ?? (PRIVATE_KEY.test(text) ? MISPLACED_KEY : undefined);
    throw wrongContent(origin, 'holds no PEM certificate', found);
  }
  return blocks.map((block) => cleanCertificate(block, origin)).join('');
}

function cleanCertificate(block: string, origin: string): string {
  try {
    return new X509Certificate(block.replace(/\s*\n\s*/g, '\n')).toString();
  } catch {
    if (!block.includes('\n')) throw wrongContent(origin, 'holds no PEM certificate', textFormatOf(block) ?? ONE_LINE);
    // Microsoft's certificate services put the label of a certificate on a PKCS#7 bundle.
    const body = Buffer.from(block.replace(/-----[A-Z ]+-----/g, ''), 'base64');
    const isPkcs7 = binaryFormatOf(body)?.name.includes('PKCS#7');
    if (isPkcs7) throw wrongContent(origin, 'holds no PEM certificate', textFormatOf('-----BEGIN PKCS7-----'));
    throw new Error(`${origin} holds a damaged certificate`);
  }
}

/** The private key in `text`, as PKCS#8 PEM. Throws if there is none that can be used. */
export function parsePrivateKey({ text, origin }: Content): string {
  if (ENCRYPTED.test(text)) throw wrongContent(origin, 'holds no PEM private key', ENCRYPTED_KEY);
  try {
    return createPrivateKey(text).export({ type: 'pkcs8', format: 'pem' }).toString();
  } catch {
    const isCertificate = pemCertificatesIn(text).length > 0 && !PRIVATE_KEY.test(text);
    throw wrongContent(origin, 'holds no PEM private key', isCertificate ? MISPLACED_CERTIFICATE : textFormatOf(text));
  }
}

/** Why `key` does not go with the first certificate of `chain`. Nothing if it does. */
export function keyMismatch(chain: string, key: string, setting: string): string | undefined {
  const privateKey = createPrivateKey(key);
  const position = certificatesOf(chain).findIndex((certificate) => certificate.checkPrivateKey(privateKey));
  if (position === 0) return undefined;
  if (position < 0) return `is not the key of ${setting}`;
  return `is the key of certificate ${position + 1} in ${setting}; put that one first, and its issuers after it`;
}

function wrongContent(origin: string, problem: string, found: KeyFormat | undefined): Error {
  if (!found) return new Error(`${origin} ${problem}`);
  const advice = adviceFor(found, isAbsolute(origin) ? origin : undefined);
  return new Error(`${origin} ${problem}, but ${found.name}; ${advice}`);
}
