import { lazyImport } from '../files/lazy-import.js';
import { sha256 } from './digests.js';

const loadIronSession = lazyImport(() => import('iron-session'));

/** How many replaced secrets still open what they sealed. */
const MAX_RETIRED = 8;

/** Encrypts and signs small values with iron-session. The first secret seals; all of them unseal. */
export class Sealer {
  private current: string[] = [];
  private retired: { password: string; until: number }[] = [];

  constructor(secrets: readonly string[]) {
    this.adopt(secrets, 0);
  }

  /** Changes the secrets. One that is no longer listed still unseals for `graceMs`, so that nobody is signed out. */
  adopt(secrets: readonly string[], graceMs: number): void {
    const next = secrets.map(passwordOf);
    const dropped = this.current.map((password) => ({ password, until: Date.now() + graceMs }));
    this.retired = [...dropped, ...this.retired].filter((old) => !next.includes(old.password)).slice(0, MAX_RETIRED);
    this.current = next;
  }

  /** Stops unsealing with a secret at once, with no grace. */
  forget(secret: string): void {
    const password = passwordOf(secret);
    this.retired = this.retired.filter((old) => old.password !== password);
  }

  async seal(value: object): Promise<string> {
    const { sealData } = await loadIronSession();
    return sealData(value, { password: this.current[0] ?? '', ttl: 0 });
  }

  /** Nothing if the text was changed, or no known secret sealed it. */
  async unseal<T extends object>(sealed: string): Promise<T | undefined> {
    const { unsealData } = await loadIronSession();
    const retired = this.retired.filter(({ until }) => until > Date.now()).map(({ password }) => password);
    for (const password of [...this.current, ...retired]) {
      // The library answers some bad seals with an empty object, and others with an error.
      const value = await unsealData<T>(sealed, { password, ttl: 0 }).catch(() => undefined);
      if (value && Object.keys(value).length > 0) return value;
    }
    return undefined;
  }
}

/** A key is the same in either base64 alphabet, padded or not. Hashing gives iron-session the length that it needs. */
function passwordOf(secret: string): string {
  const canonical = secret.replaceAll('+', '-').replaceAll('/', '_').replace(/=+$/, '');
  return sha256(canonical, 'hex');
}
