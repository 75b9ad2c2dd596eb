import { createHash } from 'node:crypto';

const ROUNDS = 1000;
const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** The digest's bytes in the order that they are written, lowest bits first. */
const BYTE_ORDER = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];

/** MD5-crypt, with Apache's prefix. */
export function apr1(password: string, salt: string): string {
  return `$apr1$${salt}$${encode(stretch(Buffer.from(password), salt))}`;
}

function stretch(password: Buffer, salt: string): Buffer {
  const seed = [password, '$apr1$', salt, Buffer.alloc(password.length, md5([password, salt, password]))];
  for (let bits = password.length; bits > 0; bits >>= 1) seed.push(bits & 1 ? '\0' : password.subarray(0, 1));
  let digest = md5(seed);
  for (let round = 0; round < ROUNDS; round++) {
    const [first, last] = round % 2 ? [password, digest] : [digest, password];
    digest = md5([first, round % 3 ? salt : '', round % 7 ? password : '', last]);
  }
  return digest;
}

function md5(parts: readonly (Buffer | string)[]): Buffer {
  const hash = createHash('md5');
  for (const part of parts) hash.update(part);
  return hash.digest();
}

function encode(digest: Buffer): string {
  const bits = BYTE_ORDER.reduceRight((sum, index) => (sum << 8n) | BigInt(digest.readUInt8(index)), 0n);
  return Array.from({ length: 22 }, (_, place) => ALPHABET[Number((bits >> BigInt(6 * place)) & 63n)]).join('');
}
