import type { Resource, StoredKind } from '../resources/kind.js';
import type { ServiceAccount } from '../resources/kinds/core.js';
import type { Reader } from '../store/store.js';

/**
 * What Postern keeps for one service account, under the account's name. No API shows it. It is deleted with the
 * account, so that no token passes to a later account of the same name, not even one from the same manifest.
 */
export interface AccountKey extends Resource {
  accountUID: string;
  /** The account is in a manifest, which may not have reached every replica yet. */
  fromManifest?: boolean;
  /** In base64url. It signs the account's tokens. */
  key: string;
  /** The names of the two secrets that Postern made for the account. */
  tokenSecret: string;
  registrySecret: string;
}

export const AccountKey: StoredKind<AccountKey> = { apiVersion: 'postern.io/v1', kind: 'ServiceAccountKey' };

export async function keyOfAccount(reader: Reader, { metadata }: ServiceAccount): Promise<AccountKey | undefined> {
  const key = await reader.get(AccountKey, metadata.name, metadata.namespace);
  return key?.accountUID === metadata.uid ? key : undefined;
}
