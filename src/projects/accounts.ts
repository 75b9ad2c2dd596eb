import { randomBytes, randomInt } from 'node:crypto';
import { manifestOf } from '../resources/kind.js';
import { Secret, ServiceAccount } from '../resources/kinds/core.js';
import {
  ACCOUNT_NAME_ANNOTATION,
  ACCOUNT_UID_ANNOTATION,
  type AccountName,
  accountUserName,
  REGISTRY_SECRET,
  TOKEN_SECRET,
} from '../resources/service-accounts.js';
import type { Reader, Writer } from '../store/store.js';
import { AccountKey, keyOfAccount } from './account-key.js';

/** No vowels, so that a suffix spells nothing. */
const SUFFIX_LETTERS = 'bcdfghjklmnpqrstvwxz2456789';

/** Gives an account its two secrets, and removes all that an earlier account of that name left. Returns the account. */
export async function provisionAccount(writer: Writer, id: AccountName): Promise<ServiceAccount | undefined> {
  const account = await writer.get(ServiceAccount, id.name, id.namespace);
  const key = await writer.get(AccountKey, id.name, id.namespace);
  if (!account || (key && key.accountUID !== account.metadata.uid)) {
    for (const secret of await secretsOf(writer, id)) {
      if (!manifestOf(secret)) await writer.delete(Secret, secret.metadata.name, id.namespace);
    }
    await writer.delete(AccountKey, id.name, id.namespace);
  }
  return replaceSecrets(writer, id);
}

/** Makes whichever of an account's two secrets is missing. It deletes nothing. */
export async function replaceSecrets(
  writer: Writer,
  { name, namespace }: AccountName,
): Promise<ServiceAccount | undefined> {
  const account = await writer.get(ServiceAccount, name, namespace);
  const old = await writer.get(AccountKey, name, namespace);
  const accountUID = account?.metadata.uid ?? '';
  if (!account || (old && old.accountUID !== accountUID)) return account;

  const ensure = async (existing: string | undefined, type: string, label: string): Promise<string> => {
    if (existing && (await writer.get(Secret, existing, namespace))?.type === type) return existing;
    const suffix = Array.from({ length: 5 }, () => SUFFIX_LETTERS[randomInt(SUFFIX_LETTERS.length)]).join('');
    const annotations = { [ACCOUNT_NAME_ANNOTATION]: name, [ACCOUNT_UID_ANNOTATION]: accountUID };
    const metadata = { name: `${name.slice(0, 230).replace(/\.$/, '')}-${label}-${suffix}`, namespace, annotations };
    return (await writer.create(Secret, { metadata, type, data: {} })).metadata.name;
  };
  const tokenSecret = await ensure(old?.tokenSecret, TOKEN_SECRET, 'token');
  const registrySecret = await ensure(old?.registrySecret, REGISTRY_SECRET, 'dockercfg');
  const names = { tokenSecret, registrySecret };
  const gone = [old?.tokenSecret, old?.registrySecret].filter((it) => it !== tokenSecret && it !== registrySecret);
  if (!old) {
    const key = randomBytes(32).toString('base64url');
    const fromManifest = manifestOf(account) !== undefined;
    await writer.create(AccountKey, { metadata: { name, namespace }, accountUID, fromManifest, key, ...names });
  } else if (gone.length > 0) await writer.update(AccountKey, { ...old, ...names });

  if (manifestOf(account)) return account;
  const next = {
    secrets: listing(account.secrets, [tokenSecret, registrySecret], gone),
    imagePullSecrets: listing(account.imagePullSecrets, [registrySecret], gone),
  };
  const unchanged = JSON.stringify(Object.values(next)) === JSON.stringify([account.secrets, account.imagePullSecrets]);
  return unchanged ? account : writer.update(ServiceAccount, { ...account, ...next });
}

/** An account in a manifest cannot be written to, so its secrets are listed as it is read: a supplied token first. */
export async function presentAccount(reader: Reader, account: ServiceAccount): Promise<ServiceAccount> {
  const key = manifestOf(account) ? await keyOfAccount(reader, account) : undefined;
  if (!key) return account;
  const { name, namespace = '' } = account.metadata;
  const supplied = (await secretsOf(reader, { name, namespace })).filter(manifestOf).map((it) => it.metadata.name);
  return {
    ...account,
    secrets: listing(account.secrets, [...supplied, key.tokenSecret, key.registrySecret]),
    imagePullSecrets: listing(account.imagePullSecrets, [key.registrySecret]),
  };
}

/** The secrets that hold a token of the account with this name. */
export async function secretsOf(reader: Reader, id: AccountName): Promise<Secret[]> {
  return (await reader.list(Secret, { owner: accountUserName(id) })).filter((secret) => accountOf(secret));
}

/** The account whose token a secret holds, if it is that kind of secret. */
export function accountOf({ type, metadata: { annotations, namespace = '' } }: Secret): AccountName | undefined {
  const name = annotations?.[ACCOUNT_NAME_ANNOTATION];
  return name && (type === TOKEN_SECRET || type === REGISTRY_SECRET) ? { name, namespace } : undefined;
}

export function belongsTo(secret: Secret, { metadata }: ServiceAccount): boolean {
  const uid = secret.metadata.annotations?.[ACCOUNT_UID_ANNOTATION];
  return accountOf(secret)?.name === metadata.name && (!uid || uid === metadata.uid);
}

function listing(listed: { name: string }[], wanted: string[], gone: unknown[] = []): { name: string }[] {
  const kept = listed.filter(({ name }) => !gone.includes(name));
  return [...kept, ...wanted.filter((name) => !kept.some((it) => it.name === name)).map((name) => ({ name }))];
}
