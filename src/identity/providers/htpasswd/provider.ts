import { sha256 } from '../../../keys/digests.js';
import type { Identity, PasswordProvider } from '../../provider.js';
import type { Hash } from './file.js';
import { matches } from './hashing.js';

export function htpasswdProvider(hashes: ReadonlyMap<string, Hash>): PasswordProvider {
  const typical = typicalHash(hashes.values());
  const passwordStamps = new Map([...hashes].map(([name, hash]) => [name, stampOf(hash)]));
  return {
    shape: 'password',
    local: { passwordStamps },
    async find(username) {
      const hash = hashes.get(username);
      if (!hash) return undefined;
      const identity: Identity = { id: username, groups: [], passwordStamp: stampOf(hash) };
      return { id: username, verify: async (password) => ((await matches(password, hash)) ? identity : undefined) };
    },
    async decoy(password) {
      if (typical) await matches(password, typical);
    },
    async recheck(identity) {
      const hash = hashes.get(identity.id);
      return hash && stampOf(hash) === identity.passwordStamp ? identity : undefined;
    },
  };
}

/** Short, so that the store gives away little even of a hash that has no salt. */
function stampOf({ text }: Hash): string {
  return sha256(text).slice(0, 4);
}

/** A hash with the scheme and cost that most users have. */
function typicalHash(hashes: Iterable<Hash>): Hash | undefined {
  const counts = new Map<string, number>();
  let typical: Hash | undefined;
  let most = 0;
  for (const hash of hashes) {
    const effort = hash.scheme === 'bcrypt' ? hash.text.slice(4, 6) : hash.scheme;
    const count = (counts.get(effort) ?? 0) + 1;
    counts.set(effort, count);
    if (count > most) [typical, most] = [hash, count];
  }
  return typical;
}
