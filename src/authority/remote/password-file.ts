import { createHash, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Call } from '../../http/call.js';
import { type Eventually, Refusal } from '../../http/refusal.js';
import type { ProviderContext, ProviderEntry } from '../../identity/provider.js';
import type { Principal } from '../../rbac/principal.js';
import type { Resource } from '../../resources/kind.js';
import type { Writer } from '../../store/store.js';
import { Passwords } from '../local/passwords.js';
import { Throttle } from '../local/throttle.js';

const MAX_REMEMBERED = 1000;
const MAX_COUNTERS = 20_000;
const SALT = randomBytes(16);

/** The users of `--htpasswd-file`. A change to the file makes a new one, so nothing here can be out of date. */
export interface PasswordFile {
  /** Whom the file lists. */
  readonly names: ReadonlySet<string>;
  check(username: string, password: string, call: Call): Eventually<Principal | Refusal>;
  /** Nothing if the file no longer lists them. */
  find(username: string): Promise<Principal | undefined>;
}

/** With no store to share, each process counts wrong passwords by itself. */
const counters = new LRUCache<string, Resource>({ max: MAX_COUNTERS });
const keep = async (_kind: unknown, counter: Resource): Promise<Resource> => {
  counters.set(counter.metadata.name, counter);
  return counter;
};
const writer = {
  get: async (_kind: unknown, name: string) => counters.get(name),
  create: keep,
  update: keep,
} as Writer;
const throttle = new Throttle({ get: writer.get, transaction: (work) => work(writer) }, SALT);

export async function openPasswordFile(entry: ProviderEntry, context: ProviderContext): Promise<PasswordFile> {
  const provider = await entry.open(context);
  const passwords = new Passwords([{ ...entry, provider }], throttle, context.telemetry);
  // Scripts send Basic credentials with every request, and bcrypt is slow on purpose.
  const right = new LRUCache<string, { digest: string; principal: Principal }>({ max: MAX_REMEMBERED });
  return {
    names: new Set(provider.local?.passwordStamps.keys()),
    check(name, password, call) {
      const key = `${call.address} ${name}`;
      const digest = createHash('sha256').update(SALT).update(password).digest('base64');
      const known = right.get(key);
      if (known?.digest === digest) return known.principal;
      // Or a throttled guesser could still tell the right password by its answer.
      right.delete(key);
      const verify = async (): Promise<Principal | Refusal> => {
        const vouched = await passwords.check(name, password, call);
        if (vouched instanceof Refusal) return vouched;
        const principal = { name, groups: [] };
        right.set(key, { digest, principal });
        return principal;
      };
      return verify();
    },
    find: async (name) => ((await passwords.providers[0]?.provider.find(name)) ? { name, groups: [] } : undefined),
  };
}
