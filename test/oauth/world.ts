import { createHash } from 'node:crypto';
import { startApp } from '../support/app.js';
import { basic, NAVIGATION, request, Visitor } from '../support/client.js';
import { startPostern } from '../support/postern.js';

export const CALLBACK = 'https://app.example.test/cb';
export const VERIFIER = 'v'.repeat(43);
export const sha256 = (text) => createHash('sha256').update(text).digest('base64url');
export const PKCE = { code_challenge: sha256(VERIFIER), code_challenge_method: 'S256' };

export const clientObject = (name, fields = {}) => ({
  apiVersion: 'oauth.openshift.io/v1',
  kind: 'OAuthClient',
  metadata: { name },
  secret: `${name}-secret`,
  redirectURIs: [CALLBACK],
  grantMethod: 'auto',
  ...fields,
});

export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

/** The parameters that a redirect carries, in its query or its fragment. */
export function answerOf({ headers, url }) {
  const { search, hash } = new URL(headers.location, url);
  return Object.fromEntries(new URLSearchParams(hash.slice(1) || search));
}

/** Postern in front of an app, with shorthands for its OAuth endpoints. */
export async function startWorld(objects = [], config = {}, appRoutes = {}) {
  const app = await startApp(appRoutes);
  const rules = [{ path: '/public/', allow: 'anyone' }, { allow: 'authenticated' }];
  const postern = await startPostern({ upstreams: [{ url: app.url, rules }], ...config }, { objects });
  const authorizeUrl = (query) => `${postern.url}/oauth/authorize?${new URLSearchParams(query)}`;
  const authorize = (query, as = 'alice') =>
    typeof as === 'string'
      ? request(authorizeUrl(query), { headers: basic(as) })
      : as.fetch(authorizeUrl(query), { headers: NAVIGATION });
  return {
    app,
    postern,
    url: postern.url,
    authorizeUrl,
    /** @param as A user's name, for Basic credentials, or a `Visitor`. */
    authorize,
    async code(client_id, query = {}, as) {
      return answerOf(await authorize({ client_id, response_type: 'code', ...query }, as)).code;
    },
    async token(client_id = 'openshift-challenging-client', query = {}, as) {
      return answerOf(await authorize({ client_id, response_type: 'token', ...query }, as)).access_token;
    },
    /** Posts a form as a client. */
    post: (path, client_id, form) =>
      request(postern.url + path, { form: { client_id, client_secret: `${client_id}-secret`, ...form } }),
    redeem(client, code, form = {}) {
      return this.post('/oauth/token', client, { grant_type: 'authorization_code', code, ...form });
    },
    /** The status with which the proxy answers a token. */
    use: async (token, path = '/') => (await request(postern.url + path, bearer(token))).status,
    async signedIn(name) {
      const visitor = new Visitor();
      await visitor.signIn(`${postern.url}/oauth/sign_in`, name);
      return visitor;
    },
  };
}
