import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { CLIENT, createSigningKey } from './oidc.js';

/**
 * Stands in for an issuer that cannot run here, such as Google or Entra ID, from its published discovery document.
 * `accounts` holds the claims of each one's ID token. A refresh token comes only after the consent page.
 */
export function hostedIssuer(metadata) {
  const key = createSigningKey();
  const grants = new Map();
  const consented = new Set();
  const site = {
    accounts: {},
    authorize(address, login) {
      const asked = new URL(address).searchParams;
      const code = randomUUID();
      const consents = !consented.has(login) || asked.get('prompt')?.split(' ').includes('consent');
      const offline = asked.get('access_type') === 'offline' && consents;
      consented.add(login);
      grants.set(code, { login, nonce: asked.get('nonce'), offline });
      const iss = metadata.authorization_response_iss_parameter_supported && { iss: metadata.issuer };
      return new URL(`?${new URLSearchParams({ code, state: asked.get('state'), ...iss })}`, asked.get('redirect_uri'));
    },
    async handle(request, response) {
      const url = `https://${request.headers.host}${request.url}`;
      const [status, body] = await answer(url, new URLSearchParams(await text(request)));
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    },
  };
  async function answer(url, form) {
    if (url.endsWith('/.well-known/openid-configuration')) return [200, metadata];
    if (url === metadata.jwks_uri) return [200, { keys: [key.publicJwk] }];
    if (url !== metadata.token_endpoint) return [404, {}];
    if (form.get('client_secret') !== CLIENT.clientSecret) return [401, { error: 'invalid_client' }];
    const { login, nonce, offline } = grants.get(form.get('code') ?? form.get('refresh_token')) ?? {};
    if (!site.accounts[login]) return [400, { error: 'invalid_grant' }];
    const iat = Math.floor(Date.now() / 1000);
    const standard = { iss: metadata.issuer, aud: CLIENT.clientID, sub: login, nonce, iat, exp: iat + 3600 };
    const refresh_token = offline ? randomUUID() : undefined;
    if (offline) grants.set(refresh_token, { login });
    const id_token = await key.sign({ ...standard, ...site.accounts[login] });
    return [200, { access_token: randomUUID(), token_type: 'Bearer', expires_in: 3599, id_token, refresh_token }];
  }
  return site;
}
