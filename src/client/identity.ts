import { createHash } from 'node:crypto';
import { readKubeconfig, writeKubeconfig } from '../files/kubeconfig.js';
import { OAuthAccessToken } from '../resources/kinds/oauth.js';
import { User } from '../resources/kinds/users.js';
import { type ApiClient, ServerError } from './api-client.js';
import { pathOf } from './resources.js';

const TOKEN_PREFIX = 'sha256~';

export function currentUser(client: ApiClient): Promise<User> {
  return client.send('GET', pathOf(User, undefined, '~'));
}

/** Revokes the connection's token, and takes it out of the kubeconfig. */
export async function endOwnToken(client: ApiClient): Promise<void> {
  const { token, origin } = client.connection;
  if (!token?.startsWith(TOKEN_PREFIX)) {
    throw new Error('this context has no token from a sign-in. To sign out a user, name them');
  }
  const name = TOKEN_PREFIX + createHash('sha256').update(token.slice(TOKEN_PREFIX.length)).digest('base64url');
  await client.send('DELETE', pathOf(OAuthAccessToken, undefined, name)).catch((error: unknown) => {
    // It has ended already.
    if (!(error instanceof ServerError && error.status === 401)) throw error;
  });
  if (!origin) return;
  const config = readKubeconfig(origin);
  for (const { user } of config.users) if (user.token === token) delete user.token;
  writeKubeconfig(origin, config);
}
