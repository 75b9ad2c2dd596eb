import type { Resource } from '../../resources/kind.js';
import { ServiceAccount } from '../../resources/kinds/core.js';
import { OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import { User } from '../../resources/kinds/users.js';
import { parseAccountUserName } from '../../resources/service-accounts.js';
import type { Reader } from '../../store/store.js';
import { SignIn } from './records.js';

// What a token or a code rests on, beside its user. One that was made through the API has none of these annotations.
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

  const account = parseAccountUserName(clientName);
  const client = await (account
    ? reader.get(ServiceAccount, account.name, account.namespace)
    : reader.get(OAuthClient, clientName));
  if (!client || (clientUid && client.metadata.uid !== clientUid)) return 'its client was deleted';

  if (approvalUid) {
    const approval = await reader.get(OAuthClientAuthorization, approvalName(userName, clientName));
    if (approval?.metadata.uid !== approvalUid) return 'its approval was revoked';
  }
  return signIn && !(await reader.get(SignIn, signIn)) ? 'its sign-in has ended' : undefined;
}
