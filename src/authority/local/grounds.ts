import { objectKey, type Resource } from '../../resources/kind.js';
import { ServiceAccount } from '../../resources/kinds/core.js';
import { OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import { User } from '../../resources/kinds/users.js';
import { parseAccountUserName } from '../../resources/service-accounts.js';
import type { Reader } from '../../store/store.js';
import { SignIn } from './records.js';

// What a token or a code rests on, beside its user. One that was made through the API names only its client.
export const SIGN_IN = 'postern.io/sign-in';
export const CLIENT_UID = 'postern.io/client-uid';
export const APPROVAL_UID = 'postern.io/approval-uid';

/** What a user has let a client do: the fields that tokens, codes and approvals share. */
export interface Granted extends Pick<Resource, 'metadata'> {
  readonly clientName: string;
  readonly userName: string;
  readonly userUID: string;
  readonly scopes: string[];
}

export function approvalName(userName: string, clientName: string): string {
  return `${userName}:${clientName}`;
}

/** Why a grant no longer stands, if it does not. A namesake of what it rested on does not bring it back. */
export async function lapseOf(reader: Reader, granted: Granted): Promise<string | undefined> {
  const { clientName, userName, userUID } = granted;
  const {
    [SIGN_IN]: signIn,
    [CLIENT_UID]: clientUid,
    [APPROVAL_UID]: approvalUid,
  } = granted.metadata.annotations ?? {};
  if ((await reader.get(User, userName))?.metadata.uid !== userUID) return 'its user was deleted';

  const client = await clientOf(reader, clientName);
  if (!client || (clientUid && client.metadata.uid !== clientUid)) return 'its client was deleted';

  if (approvalUid) {
    const approval = await reader.get(OAuthClientAuthorization, approvalName(userName, clientName));
    if (approval?.metadata.uid !== approvalUid) return 'its approval was revoked';
  }
  return signIn && !(await reader.get(SignIn, signIn)) ? 'its sign-in has ended' : undefined;
}

/** Ties a grant to the client that has its name now, so that a later client of that name does not inherit it. */
export async function withClientUid<T extends Granted>(reader: Reader, granted: T): Promise<T> {
  const uid = (await clientOf(reader, granted.clientName))?.metadata.uid;
  if (!uid) return granted;
  const annotations = { ...granted.metadata.annotations, [CLIENT_UID]: uid };
  return { ...granted, metadata: { ...granted.metadata, annotations } };
}

/** The keys of the objects that a grant rests on. */
export function dependenciesOf({ metadata, userName, clientName }: Granted): string[] {
  const { [SIGN_IN]: signIn, [APPROVAL_UID]: approvalUid } = metadata.annotations ?? {};
  const account = parseAccountUserName(clientName);
  const keys = [objectKey(User.kind, userName)];
  if (account) keys.push(objectKey(ServiceAccount.kind, account.name, account.namespace));
  else keys.push(objectKey(OAuthClient.kind, clientName));
  if (approvalUid) keys.push(objectKey(OAuthClientAuthorization.kind, approvalName(userName, clientName)));
  if (signIn) keys.push(objectKey(SignIn.kind, signIn));
  return keys;
}

function clientOf(reader: Reader, clientName: string): Promise<Resource | undefined> {
  const account = parseAccountUserName(clientName);
  return account ? reader.get(ServiceAccount, account.name, account.namespace) : reader.get(OAuthClient, clientName);
}
