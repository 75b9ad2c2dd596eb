import { AccountKey, keyOfAccount } from '../../projects/account-key.js';
import { SecretGeneration } from '../../projects/secret-generations.js';
import { keyOf, objectKey, type Resource, type StoredKind } from '../../resources/kind.js';
import { Secret, ServiceAccount } from '../../resources/kinds/core.js';
import { OAuthAccessToken, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import type { Reader } from '../../store/store.js';
import { DEPENDENCY_KINDS, type Declarations } from './declarations.js';
import { type Granted, lapseOf } from './grounds.js';
import { AUTHORIZATION_CODE, SignIn } from './records.js';
import { userOfIdentity } from './sign-ins.js';

/** A stored record that is refused because something that it depends on is gone. */
export interface Orphan {
  readonly record: Resource;
  readonly reason: string;
}

const GRANT_KINDS: StoredKind[] = [OAuthAccessToken, AUTHORIZATION_CODE, OAuthClientAuthorization];
/** The kinds of record that can be orphans. A session ends with its sign-in. */
const DEPENDENT_KINDS: StoredKind[] = [...GRANT_KINDS, SignIn, AccountKey, SecretGeneration];

/**
 * Finds the orphans under one version of the config.
 * @param base The store without any manifests.
 * @param earlier If this is given, only records that one of these versions accepted are returned.
 */
export async function findOrphans(
  base: Reader,
  current: Declarations,
  earlier?: readonly Declarations[],
): Promise<Orphan[]> {
  // Each kind is listed once, and before those that it depends on, so that a record made meanwhile is no orphan.
  const stored = new Map<string, Resource>();
  for (const kind of new Set([...DEPENDENT_KINDS, ...DEPENDENCY_KINDS])) {
    for (const object of await base.list(kind)) stored.set(keyOf(object), object);
  }

  const checkNow = checkerFor(current, stored);
  const checksBefore = earlier?.map((declarations) => checkerFor(declarations, stored));
  const orphans: Orphan[] = [];
  for (const record of stored.values()) {
    const reason = await checkNow(record);
    if (!reason) continue;
    const reasonsBefore = checksBefore && (await Promise.all(checksBefore.map((check) => check(record))));
    if (!reasonsBefore || reasonsBefore.includes(undefined)) orphans.push({ record, reason });
  }
  return orphans;
}

/** Returns a function that says why a record is an orphan under these declarations, if it is one. */
function checkerFor(
  declarations: Declarations,
  stored: ReadonlyMap<string, Resource>,
): (record: Resource) => Promise<string | undefined> {
  const declared = new Map(declarations.objects.map((object) => [keyOf(object), object]));
  const reader: Reader = {
    async get<T extends Resource>({ kind }: StoredKind<T>, name: string, namespace?: string) {
      const key = objectKey(kind, name, namespace);
      return (declared.get(key) ?? stored.get(key)) as T | undefined;
    },
    list: () => Promise.reject(new Error('the search for orphans reads objects only by name')),
  };

  return async (record) => {
    const { name, namespace } = record.metadata;
    if (record.kind === SignIn.kind) return checkSignIn(reader, declarations, record as SignIn);
    if (GRANT_KINDS.some(({ kind }) => kind === record.kind)) return lapseOf(reader, record as Resource & Granted);
    if (record.kind === AccountKey.kind) {
      const account = await reader.get(ServiceAccount, name, namespace);
      return account && (await keyOfAccount(reader, account)) ? undefined : 'its service account was removed';
    }
    if (record.kind === SecretGeneration.kind && (record as SecretGeneration).declared) {
      return declared.has(objectKey(Secret.kind, name, namespace)) ? undefined : 'its secret was removed';
    }
    return undefined;
  };
}

async function checkSignIn(reader: Reader, declarations: Declarations, signIn: SignIn): Promise<string | undefined> {
  const { provider, identity, userUID } = signIn;
  if (!declarations.hasProvider(provider)) return 'their provider was removed';
  if (!declarations.accepts(provider, identity)) return 'their password was changed or removed';
  const user = await userOfIdentity(reader, provider, identity.id);
  return user?.metadata.uid === userUID ? undefined : 'their user or identity was removed';
}
