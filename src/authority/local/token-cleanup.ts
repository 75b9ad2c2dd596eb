import type { Logger } from 'pino';
import { describeError } from '../../faults/fault.js';
import { createdAt, keyOf, manifestOf, type Resource, type StoredKind } from '../../resources/kind.js';
import { ServiceAccount } from '../../resources/kinds/core.js';
import { OAuthAccessToken, OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import { User } from '../../resources/kinds/users.js';
import { accountUserName } from '../../resources/service-accounts.js';
import type { Store, Writer } from '../../store/store.js';
import { CLIENT_UID, dependenciesOf, type Granted, lapseOf, SIGN_IN } from './grounds.js';
import { Session, SignIn } from './records.js';

/** Deletions often come in bursts, as when a project goes with its service accounts. */
const GATHER_MS = 200;

/** What has been deleted since the last round. */
class Losses {
  readonly keys = new Set<string>();
  /** Who may have lost a token's grounds. */
  readonly users = new Set<string>();
  readonly clients = new Set<string>();
  /** Those that a token with no expiry was keeping for ever. */
  readonly signIns = new Set<string>();

  /** Whether `object` calls for a round. */
  note(object: Resource): boolean {
    const { kind, metadata } = object;
    const { name, namespace = '' } = metadata;
    const signIn = metadata.annotations?.[SIGN_IN];
    if (kind === User.kind) this.users.add(name);
    else if (kind === OAuthClientAuthorization.kind) this.users.add((object as OAuthClientAuthorization).userName);
    else if (kind === SignIn.kind && endedEarly(object as SignIn)) this.users.add((object as SignIn).userName);
    else if (kind === OAuthClient.kind) this.clients.add(name);
    else if (kind === ServiceAccount.kind) this.clients.add(accountUserName({ namespace, name }));
    else if (kind === OAuthAccessToken.kind && signIn && !(object as OAuthAccessToken).expiresIn)
      this.signIns.add(signIn);
    else return false;
    this.keys.add(keyOf(object));
    return true;
  }
}

/** One that ran out has outlived all of its tokens. */
function endedEarly({ hasTokens = false, expiresAt = Infinity }: SignIn): boolean {
  return hasTokens && Date.now() < expiresAt;
}

/**
 * Removes what a deletion has left useless, and the sweep might never reach. No refusal waits for this: `lapseOf` is
 * asked whenever a token is loaded. Returns a function that stops it.
 */
export function startTokenCleanup(store: Store, log: Logger): () => Promise<void> {
  let losses = new Losses();
  let timer: NodeJS.Timeout | undefined;
  let rounds = Promise.resolve();
  const round = (): Promise<void> => {
    const gathered = losses;
    [losses, timer] = [new Losses(), undefined];
    rounds = rounds
      .then(() => cleanUp(store, gathered))
      .catch((error) => log.warn({ reason: describeError(error) }, 'could not remove ended tokens'));
    return rounds;
  };
  const unsubscribe = store.subscribe({
    change({ type, object }) {
      if (type === 'DELETED' && losses.note(object)) timer ??= setTimeout(round, GATHER_MS);
    },
    reset: () => undefined,
  });
  return () => {
    unsubscribe();
    clearTimeout(timer);
    return round();
  };
}

async function cleanUp(store: Store, losses: Losses): Promise<void> {
  const { users, clients, signIns } = losses;
  for (const kind of [OAuthAccessToken, OAuthClientAuthorization] as StoredKind<Resource & Granted>[]) {
    const suspects =
      clients.size > 0 ? (await store.list(kind)).filter(({ clientName }) => clients.has(clientName)) : [];
    for (const owner of users) suspects.push(...(await store.list(kind, { owner })));
    for (const suspect of suspects) {
      if (manifestOf(suspect) || !(await isLost(store, suspect, losses))) continue;
      await store.transaction(async (writer) => {
        const { name, uid } = suspect.metadata;
        if ((await writer.get(kind, name))?.metadata.uid === uid) await writer.delete(kind, name);
      });
    }
  }
  for (const name of signIns) await store.transaction((writer) => release(writer, name));
}

async function isLost(store: Store, granted: Granted, { keys, clients }: Losses): Promise<boolean> {
  // A grant may also be refused because its client is in a manifest that has not reached this replica yet.
  if (!dependenciesOf(granted).some((key) => keys.has(key))) return false;
  // One that names no uid would pass to a client that has taken the name since.
  if (clients.has(granted.clientName) && !granted.metadata.annotations?.[CLIENT_UID]) return true;
  return (await lapseOf(store, granted)) !== undefined;
}

/** Lets a sign-in expire with the last session or token that rests on it. */
async function release(writer: Writer, name: string): Promise<void> {
  const signIn = await writer.get(SignIn, name);
  if (!signIn || signIn.expiresAt) return;
  const owner = { owner: signIn.userName };
  const sessions = (await writer.list(Session, owner)).filter((session) => session.signIn === name);
  const tokens = (await writer.list(OAuthAccessToken, owner)).filter(
    (it) => it.metadata.annotations?.[SIGN_IN] === name,
  );
  const expiresAt = Math.max(
    Date.now(),
    ...sessions.map((session) => session.expiresAt),
    ...tokens.map((token) => createdAt(token) + (token.expiresIn || Infinity) * 1000),
  );
  if (expiresAt < Infinity) await writer.update(SignIn, { ...signIn, expiresAt });
}
