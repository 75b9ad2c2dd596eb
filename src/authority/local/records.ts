import type { Identity } from '../../identity/provider.js';
import type { Resource, StoredKind } from '../../resources/kind.js';

// Postern's own kinds, which the API does not serve. Times are in milliseconds since 1970.
const apiVersion = 'postern.io/v1';

/** What a provider said of a person at one sign-in, kept current. A session, and the tokens that it gave, share one. */
export interface SignIn extends Resource {
  userName: string;
  userUID: string;
  provider: string;
  identity: Omit<Identity, 'memo'>;
  sealedMemo?: string;
  checkedAt: number;
  /** A process is asking the provider, and no other may until then. */
  checkingUntil?: number;
  /** The last check met an outage; the next is due then. */
  retryAt?: number;
  /** Absent: a token that never expires rests on it. */
  expiresAt?: number;
  /** Tokens rest on it, so it outlives its session. */
  hasTokens?: boolean;
}
export const SignIn: StoredKind<SignIn> = {
  apiVersion,
  kind: 'SignIn',
  owner: (signIn) => signIn.userName,
  expiry: (signIn) => signIn.expiresAt,
};

/** One signed-in browser. Its name is the hash of the id in the cookie. */
export interface Session extends Resource {
  userName: string;
  signIn: string;
  startedAt: number;
  lastSeenAt: number;
  expiresAt: number;
  address: string;
  userAgent: string;
}
export const Session: StoredKind<Session> = {
  apiVersion,
  kind: 'Session',
  owner: (session) => session.userName,
  expiry: (session) => session.expiresAt,
};

/** The kind under which the OAuth server stores its authorization codes. */
export const AUTHORIZATION_CODE = { apiVersion: 'oauth.openshift.io/v1', kind: 'OAuthAuthorizeToken' };
