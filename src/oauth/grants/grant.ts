import { APPROVAL_UID, CLIENT_UID, type Granted, SIGN_IN } from '../../authority/local/grounds.js';
import type { SignIn } from '../../authority/local/records.js';
import type { OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import type { Visitor } from '../../session/browser.js';

/** A user, and the sign-in that proved them. */
export interface Holder {
  readonly userName: string;
  readonly userUID: string;
  readonly signIn: string;
}

export function visitorAsHolder({ principal, session }: Visitor): Holder {
  return { userName: principal.name, userUID: principal.uid ?? '', signIn: session.signIn };
}

export function signInAsHolder({ userName, userUID, metadata }: SignIn): Holder {
  return { userName, userUID, signIn: metadata.name };
}

/** All that a code or a token is made from. */
export interface Grant extends Omit<Granted, 'metadata'> {
  readonly redirectURI?: string;
  /** The annotations that name what it rests on. */
  readonly grounds: Record<string, string>;
}

export function grantOf(
  { userName, userUID, signIn }: Holder,
  { metadata: client }: OAuthClient,
  scopes: string[],
  approval?: OAuthClientAuthorization,
): Grant {
  const grounds = {
    [SIGN_IN]: signIn,
    [CLIENT_UID]: client.uid ?? '',
    ...(approval && { [APPROVAL_UID]: approval.metadata.uid ?? '' }),
  };
  return { clientName: client.name, userName, userUID, scopes, grounds };
}
