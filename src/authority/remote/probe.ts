import type { SidecarSettings } from '../../config/oauth-proxy/settings.js';
import { ANONYMOUS } from '../../rbac/principal.js';
import type { Environment } from '../../settings/sources.js';
import { AccessReviews } from './access-reviews.js';
import { OAuthServer } from './oauth-server.js';
import { Servers } from './servers.js';
import { TokenReviews } from './token-reviews.js';

/** Makes each call that needs no user, for `postern check --connect`. Throws an `Outage` at the first that fails. */
export async function probeAuthority(settings: SidecarSettings, env: Environment): Promise<void> {
  const { client, delegation, lifetimes } = settings;
  const servers = new Servers(settings, env);
  try {
    if (client.loginUrl && client.redeemUrl) await servers.main.send(client.validateUrl ?? '/version', { token: '' });
    else await new OAuthServer(client, servers).discover();
    if (!delegation) return;
    await new TokenReviews(servers.at(delegation.tokenReviews), lifetimes).identify('probe');
    await new AccessReviews(servers.at(delegation.accessReviews), lifetimes).authorize(ANONYMOUS, {
      verb: 'get',
      path: '/',
    });
  } finally {
    await servers.close();
  }
}
