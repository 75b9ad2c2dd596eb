import { readKubeconfig, writeKubeconfig } from '../files/kubeconfig.js';
import { storedName } from '../keys/digests.js';
import { OAuthAccessToken } from '../resources/kinds/oauth.js';
import { User } from '../resources/kinds/users.js';
import { type ApiClient, ServerError } from './api-client.js';
import { pathOf } from './resources.js';

export function currentUser(client: ApiClient): Promise<User> {
  return client.send('GET', pathOf(User, undefined, '~'));
}

/** Revokes the connection's token, and takes it out of the kubeconfig. */
export async function endOwnToken(client: ApiClient): Promise<void> {
  const { token, origin } = client.connection;
  const name = storedName(token ?? '');
  if (!name) {
    throw new Error('this context has no token from a sign-in. To sign out a user, name them');
  }
  await client.send('DELETE', pathOf(OAuthAccessToken, undefined, name)).catch((error: unknown) => {
    // It has ended already.
    if (!(error instanceof ServerError && error.status === 401)) throw error;
  });
  if (!origin) return;
  const config = readKubeconfig(origin);
  for (const { user } of config.users) if (user.token === token) delete user.token;
  writeKubeconfig(origin, config);
}
