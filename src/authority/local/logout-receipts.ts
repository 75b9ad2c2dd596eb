import { sha256 } from '../../keys/digests.js';
import { createdAt, type Resource, type StoredKind } from '../../resources/kind.js';
import type { Writer } from '../../store/store.js';

/** Longer than a logout token is accepted, whichever way the clocks differ. */
const KEPT_MS = 10 * 60_000;

const LogoutReceipt: StoredKind<Resource> = {
  apiVersion: 'postern.io/v1',
  kind: 'LogoutReceipt',
  expiry: (receipt) => createdAt(receipt) + KEPT_MS,
};

/** Notes a verified logout token. False if it has been here before: a replay must not end a later sign-in. */
export async function spendLogoutToken(writer: Writer, provider: string, token: string): Promise<boolean> {
  // Without the signature, of which anyone can make a second valid spelling.
  const signed = token.slice(0, token.lastIndexOf('.'));
  const name = sha256(`${provider}\n${signed}`, 'hex');
  if (await writer.get(LogoutReceipt, name)) return false;
  await writer.create(LogoutReceipt, { metadata: { name } });
  return true;
}
