import { createPrivateKey, generateKeyPairSync, type JsonWebKey, type KeyObject, randomUUID } from 'node:crypto';
import type { Resource, StoredKind } from '../resources/kind.js';
import type { Store } from '../store/store.js';
import type { Sealer } from './sealer.js';

const DAY_MS = 86_400_000;
/** How long a key stays published after its day: far longer than anything that it signed is valid. */
const OVERLAP_MS = 3_600_000;
const ALGORITHM = 'ES256';

/** Its name is its key id. */
interface StoredKey extends Resource {
  /** The day on which it signs, counted from 1970. */
  day: number;
  publicKey: JsonWebKey;
  sealedPrivateKey: string;
}
const endOf = ({ day }: StoredKey): number => (day + 1) * DAY_MS + OVERLAP_MS;
const StoredKey: StoredKind<StoredKey> = { apiVersion: 'postern.io/v1', kind: 'SigningKey', expiry: endOf };

interface SigningKey {
  readonly kid: string;
  readonly alg: string;
  readonly privateKey: KeyObject;
}

/**
 * One key a day, so replicas agree on when to rotate without asking each other. Tomorrow's is published today, so an
 * app that caches the key set has each key before it is used.
 */
export class SigningKeys {
  private today?: { readonly day: number; readonly key: Promise<SigningKey> };

  constructor(
    private readonly store: Store,
    private readonly sealer: Sealer,
  ) {}

  current(): Promise<SigningKey> {
    const day = Math.floor(Date.now() / DAY_MS);
    if (this.today?.day !== day) {
      const key = Promise.all([this.keyFor(day), this.keyFor(day + 1)]).then(([first]) => first);
      this.today = { day, key };
      key.catch(() => {
        this.today = undefined;
      });
    }
    return this.today.key;
  }

  /** Reads today's key from the store again at its next use. */
  forget(): void {
    this.today = undefined;
  }

  /** RFC 7517, section 5. */
  async keySet(): Promise<{ keys: JsonWebKey[] }> {
    await this.current();
    const live = (await this.store.list(StoredKey)).filter((key) => endOf(key) > Date.now());
    return {
      keys: live.map(({ metadata, publicKey }) => ({ ...publicKey, kid: metadata.name, alg: ALGORITHM, use: 'sig' })),
    };
  }

  /** A race, or a new cookie secret, gives a day a second key. That does no harm, since both are published. */
  private async keyFor(day: number): Promise<SigningKey> {
    for (const stored of await this.store.list(StoredKey)) {
      const key = stored.day === day && (await this.sealer.unseal<JsonWebKey>(stored.sealedPrivateKey));
      if (key)
        return { kid: stored.metadata.name, alg: ALGORITHM, privateKey: createPrivateKey({ key, format: 'jwk' }) };
    }
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const { metadata } = await this.store.create(StoredKey, {
      metadata: { name: randomUUID() },
      day,
      publicKey: publicKey.export({ format: 'jwk' }),
      sealedPrivateKey: await this.sealer.seal(privateKey.export({ format: 'jwk' })),
    });
    return { kid: metadata.name, alg: ALGORITHM, privateKey };
  }
}
