import { identityName } from '../../identity/mapping.js';
import type { Reader, Writer } from '../../store/store.js';
import { SignIn } from './records.js';
import { userOfIdentity } from './sign-ins.js';

/**
 * Runs a write to a User or an Identity, and deletes the user's sign-ins whose identity it unmaps. Otherwise they would
 * come back with the mapping, which the next sign-in may make again.
 */
export async function endingUnmapped<R>(
  writer: Writer,
  userName: string | undefined,
  write: () => Promise<R>,
): Promise<R> {
  const signIns = userName ? await writer.list(SignIn, { owner: userName }) : [];
  const mappedBefore = await mappedAmong(writer, signIns);
  const result = await write();
  const mappedAfter = new Set(await mappedAmong(writer, mappedBefore));
  for (const signIn of mappedBefore) if (!mappedAfter.has(signIn)) await writer.delete(SignIn, signIn.metadata.name);
  return result;
}

async function mappedAmong(reader: Reader, signIns: readonly SignIn[]): Promise<SignIn[]> {
  // A user may have thousands of sign-ins, but has few identities.
  const uids = new Map<string, string | undefined>();
  const mapped: SignIn[] = [];
  for (const signIn of signIns) {
    const { provider, identity } = signIn;
    const name = identityName(provider, identity.id);
    if (!uids.has(name)) uids.set(name, (await userOfIdentity(reader, provider, identity.id))?.metadata.uid);
    if (uids.get(name) === signIn.userUID) mapped.push(signIn);
  }
  return mapped;
}
