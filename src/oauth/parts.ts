import type { AccessTokens } from '../authority/local/access-tokens.js';
import type { Sessions } from '../authority/local/sessions.js';
import type { SignInParts } from '../session/sign-in.js';
import type { Store } from '../store/store.js';
import type { Clients } from './clients/clients.js';

/** What the OAuth server is made of, under one version of the config. */
export interface OAuthParts extends SignInParts {
  readonly store: Store;
  readonly sessions: Sessions;
  readonly accessTokens: AccessTokens;
  readonly clients: Clients;
  /** What `oc login` takes as its server. */
  readonly apiUrl: string;
}
