import { randomBytes } from 'node:crypto';
import type { Resource, StoredKind } from '../resources/kind.js';
import type { Store } from '../store/store.js';

const CookieKey: StoredKind<Resource & { value: string }> = { apiVersion: 'postern.io/v1', kind: 'CookieKey' };
const NAME = 'generated';

/** The key that seals cookies when the config gives none. The first process to start makes it. */
export async function cookieKey(store: Store): Promise<string> {
  const stored = await store.get(CookieKey, NAME);
  if (stored) return stored.value;
  const key = await store.transaction(
    async (writer) =>
      (await writer.get(CookieKey, NAME)) ??
      writer.create(CookieKey, { metadata: { name: NAME }, value: randomBytes(32).toString('base64url') }),
  );
  return key.value;
}
