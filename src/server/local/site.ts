import { serveRoutes } from '../../http/routes.js';
import { jwksRoutes } from '../../proxy/assertion.js';
import { withForwardAuth } from '../../proxy/forward-auth/endpoint.js';
import { Pipeline } from '../../proxy/pipeline.js';
import { callbackRoutes } from '../../session/callback.js';
import { currentUserRoutes } from '../../session/current-user.js';
import { signInRoutes } from '../../session/sign-in.js';
import { signOutRoutes } from '../../session/sign-out.js';
import type { Site } from '../site.js';
import type { Access } from './access.js';
import { claimsOf } from './claims.js';
import { openOAuth } from './oauth.js';
import { openUpstreams } from './upstreams.js';

export async function buildSite(access: Access): Promise<Site> {
  const { config, signingKeys, policy, store } = access;
  const { upstreams, refuse } = await openUpstreams(access);
  const pipeline = new Pipeline(upstreams, access.authenticate);
  const ownRoutes = [
    signInRoutes(access),
    callbackRoutes(access),
    signOutRoutes(access, access.sessions),
    ...(await openOAuth(access)),
  ];
  if (config.upstreams.some(({ assertion }) => assertion)) ownRoutes.push(jwksRoutes(signingKeys));
  const gatewayCAs = access.signIns.providers.flatMap(({ provider }) =>
    provider.shape === 'header' ? provider.clientCA : [],
  );
  const routes = serveRoutes([...ownRoutes, currentUserRoutes(access.identify, policy, store)], refuse);

  return {
    pipeline,
    claims: claimsOf(config),
    routes: withForwardAuth(routes, config.forwardAuth, { ...access, pipeline, refuse, places: access.browser.places }),
    refuse,
    clientCAs: [...gatewayCAs, ...(config.tls.clientCA ? [config.tls.clientCA] : [])],
    async close() {
      await Promise.all([access.close(), ...upstreams.map((upstream) => upstream.close())]);
    },
  };
}
