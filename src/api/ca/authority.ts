import { X509Certificate } from 'node:crypto';
import { sha256 } from '../../keys/digests.js';
import type { Draft, Resource, StoredKind } from '../../resources/kind.js';
import type { Store } from '../../store/store.js';
import type { ClientIdentity, KeyPair } from './keys.js';

const DAY_SECONDS = 86_400;
export const CA_SECONDS = 3650 * DAY_SECONDS;
/** Some systems trust no server certificate that lasts beyond 825 days. */
const SERVING_SECONDS = 800 * DAY_SECONDS;

/** Never served by the API. One is swept, and then made anew, once this share of its life has passed. */
const RENEWAL = { ca: 1, serving: 0.5 };
type StoredPair = Resource & KeyPair & { readonly renewAt: number };
const StoredPair: StoredKind<StoredPair> = {
  apiVersion: 'postern.io/v1',
  kind: 'KeyPair',
  expiry: ({ renewAt }) => renewAt,
};

/** Signing needs a large library, which a start with everything in the store never loads. */
const signer = (): Promise<typeof import('./signing.js')> => import('./signing.js');

/** Postern's own CA. It is kept in the store, so that all workers and replicas have the same one. */
export class CertificateAuthority {
  private constructor(
    private readonly store: Store,
    private readonly root: KeyPair,
  ) {}

  static async open(store: Store): Promise<CertificateAuthority> {
    const make = async (): Promise<KeyPair> => (await signer()).createRoot(CA_SECONDS);
    return new CertificateAuthority(store, await kept(store, 'ca', RENEWAL.ca, make));
  }

  get certificate(): string {
    return this.root.cert;
  }

  /** @param hosts Names and IP addresses. */
  servingPair(hosts: readonly string[]): Promise<KeyPair> {
    const name = `serving-${sha256([this.root.cert, ...hosts].join(), 'hex')}`;
    const make = async (): Promise<KeyPair> => (await signer()).signServer(this.root, hosts, SERVING_SECONDS);
    return kept(this.store, name, RENEWAL.serving, make);
  }

  /** @param publicKey As PEM. */
  async signClient(identity: ClientIdentity, publicKey: string, seconds: number): Promise<string> {
    return (await signer()).signClient(this.root, identity, publicKey, seconds);
  }
}

async function kept(store: Store, name: string, share: number, make: () => Promise<KeyPair>): Promise<KeyPair> {
  const usable = (pair?: StoredPair): pair is StoredPair => pair !== undefined && pair.renewAt > Date.now();
  const stored = await store.get(StoredPair, name);
  if (usable(stored)) return stored;
  const pair = await make();
  const renewAt = Date.now() + (Date.parse(new X509Certificate(pair.cert).validTo) - Date.now()) * share;
  const draft: Draft<StoredPair> = { metadata: { name }, ...pair, renewAt };
  // Of processes that start together, the first to write wins.
  return store.transaction(async (writer) => {
    const rival = await writer.get(StoredPair, name);
    if (usable(rival)) return rival;
    await writer.delete(StoredPair, name);
    return writer.create(StoredPair, draft);
  });
}
