import { randomBytes } from 'node:crypto';
import { manifestOf } from '../../resources/kind.js';
import { OAuthClient } from '../../resources/kinds/oauth.js';
import type { Writer } from '../../store/store.js';

export const BROWSER_CLIENT = 'openshift-browser-client';

export type BuiltInName = `openshift-${'browser-client' | 'challenging-client' | 'cli-client' | 'web-console'}`;

export interface BuiltIn {
  readonly redirectURIs: string[];
  readonly confidential?: boolean;
  readonly respondWithChallenges?: boolean;
}

/** These need no consent, so each may redirect only to Postern's own pages or to the user's own machine. */
export function builtInClients(publicUrl: string): Record<BuiltInName, BuiltIn> {
  return {
    [BROWSER_CLIENT]: { redirectURIs: [`${publicUrl}/oauth/token/display`], confidential: true },
    'openshift-challenging-client': {
      redirectURIs: [`${publicUrl}/oauth/token/implicit`],
      respondWithChallenges: true,
    },
    'openshift-cli-client': { redirectURIs: ['http://127.0.0.1/callback', 'http://[::1]/callback'] },
    // There is no console, and its usual address would be the app's, which could then collect anyone's token.
    'openshift-web-console': { redirectURIs: [`${publicUrl}/oauth/account`], confidential: true },
  };
}

/** Stores a built-in client, so that the API shows it and replicas share its secret. Edits to its limits stay. */
export async function plant(writer: Writer, name: string, builtIn: BuiltIn): Promise<OAuthClient> {
  const { redirectURIs, confidential, respondWithChallenges } = builtIn;
  const stored = await writer.get(OAuthClient, name);
  if (stored) {
    const current = manifestOf(stored) || String(stored.redirectURIs) === String(redirectURIs);
    return current ? stored : writer.update(OAuthClient, { ...stored, redirectURIs });
  }
  return writer.create(OAuthClient, {
    metadata: { name },
    secret: confidential ? randomBytes(32).toString('base64url') : undefined,
    additionalSecrets: [],
    redirectURIs,
    respondWithChallenges,
    grantMethod: 'auto',
    scopeRestrictions: [],
  });
}
