import { generateKeyPairSync } from 'node:crypto';

export interface KeyPair {
  /** Both are PEM. */
  readonly cert: string;
  readonly key: string;
}

export interface ClientIdentity {
  readonly name: string;
  readonly groups: readonly string[];
}

/** A P-256 key and its public half, as PEM. */
export function newKeys(): { key: string; publicKey: string } {
  const { privateKey, publicKey } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  return { key: privateKey, publicKey };
}
