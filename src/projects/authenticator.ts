import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import { sha256 } from '../keys/digests.js';
import type { Principal } from '../rbac/principal.js';
import { keyOf } from '../resources/kind.js';
import { Secret, ServiceAccount } from '../resources/kinds/core.js';
import { accountUserName, parseAccountUserName } from '../resources/service-accounts.js';
import { mirror } from '../store/mirror.js';
import type { Reader, Store } from '../store/store.js';
import { keyOfAccount } from './account-key.js';
import { accountOf, belongsTo } from './accounts.js';
import { accountPrincipal } from './principal.js';
import { generationOf } from './secret-generations.js';
import { suppliedToken } from './secrets.js';
import { claimedName, OWN_AUDIENCE, TOKEN_PREFIX, verifyToken } from './tokens.js';

interface VerifiedAccount {
  readonly principal: Principal;
  /** In milliseconds since 1970. A secret's token has none. */
  readonly expiresAt?: number;
  /** Those of the token's audiences that were asked for. */
  readonly audiences: readonly string[];
}

/** `reason` is for the log. */
type Verdict = VerifiedAccount | { readonly reason: string };

export interface AccountTokens {
  /** Whether `verify` is the one to judge this bearer token. A manifest can supply any string, so ask this first. */
  recognizes(token: string): boolean;
  /** Reads all that the verdict depends on with `reader.get`. With no audiences, the token must be for Postern. */
  verify(token: string, reader: Reader, audiences?: readonly string[] | 'any'): Promise<Verdict>;
}

export async function openAccountTokens(store: Store): Promise<AccountTokens> {
  // By digest, so that the time a look-up takes says nothing about a token.
  const supplied = new Map<string, Map<string, Secret>>();
  await mirror(store, Secret, (before, after) => {
    const [removed, added] = [before && suppliedToken(before), after && suppliedToken(after)];
    if (before && removed) {
      const secrets = supplied.get(sha256(removed));
      if (secrets?.delete(keyOf(before)) && secrets.size === 0) supplied.delete(sha256(removed));
    }
    if (after && added)
      supplied.set(sha256(added), (supplied.get(sha256(added)) ?? new Map()).set(keyOf(after), after));
  });
  return {
    recognizes: (token) => token.startsWith(TOKEN_PREFIX) || (supplied.size > 0 && supplied.has(sha256(token))),
    async verify(token, reader, wanted = []) {
      const [secret, rival] = supplied.get(sha256(token))?.values() ?? [];
      if (secret && rival) return { reason: `${keyOf(secret)} and ${keyOf(rival)} supply the same token` };
      const verdict = await (secret ? verifySupplied(token, secret, reader) : verifySigned(token, reader));
      if ('reason' in verdict || wanted === 'any') return verdict;
      const audiences = (wanted.length > 0 ? wanted : [OWN_AUDIENCE]).filter((it) => verdict.audiences.includes(it));
      return audiences.length > 0 ? { ...verdict, audiences } : { reason: 'the token is for another audience' };
    },
  };
}

async function verifySupplied(token: string, { metadata }: Secret, reader: Reader): Promise<Verdict> {
  const secret = await reader.get(Secret, metadata.name, metadata.namespace);
  const id = secret && suppliedToken(secret) === token && accountOf(secret);
  if (!id) return { reason: `the secret "${metadata.name}" no longer supplies the token` };
  const account = await reader.get(ServiceAccount, id.name, id.namespace);
  if (!account) return { reason: `${accountUserName(id)} does not exist` };
  if (!belongsTo(secret, account)) return { reason: `the secret "${metadata.name}" names another account's uid` };
  return { principal: principalOf(account), audiences: [OWN_AUDIENCE] };
}

async function verifySigned(token: string, reader: Reader): Promise<Verdict> {
  try {
    const id = parseAccountUserName(await claimedName(token));
    const account = id && (await reader.get(ServiceAccount, id.name, id.namespace));
    const key = account && (await keyOfAccount(reader, account));
    if (!id || !account || !key) return { reason: 'the service account of the token does not exist' };
    const { 'kubernetes.io': bound, aud = OWN_AUDIENCE, exp } = await verifyToken(token, key);
    if (bound.secret) {
      const secret = await reader.get(Secret, bound.secret.name, id.namespace);
      if (!secret || secret.metadata.uid !== bound.secret.uid) return { reason: 'the secret of the token was deleted' };
      const generation = await generationOf(reader, secret);
      if (generation !== bound.secret.generation) return { reason: 'the secret of the token was removed and put back' };
    }
    return { principal: principalOf(account), audiences: [aud].flat(), expiresAt: exp && exp * 1000 };
  } catch (error) {
    if (error instanceof Outage) throw error;
    return { reason: `invalid service account token: ${describeError(error)}` };
  }
}

function principalOf({ metadata: { name, namespace = '', uid } }: ServiceAccount): Principal {
  return { ...accountPrincipal({ namespace, name }), uid };
}
