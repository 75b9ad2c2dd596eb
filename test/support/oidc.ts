import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { decodeJwt, SignJWT } from 'jose';
import { listen } from './programs.js';

export const CLIENT = { clientID: 'postern', clientSecret: 'a secret/with+signs' };
const CLAIMS = ['preferred_username', 'name', 'email', 'email_verified', 'groups', 'realm_access', 'upn'];
const DAY = 86_400;

export function createSigningKey() {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const header = { kid: randomUUID(), alg: 'ES256' };
  return {
    publicJwk: { ...publicKey.export({ format: 'jwk' }), ...header },
    privateJwk: { ...privateKey.export({ format: 'jwk' }), ...header },
    sign: (claims, extra = {}) => new SignJWT(claims).setProtectedHeader({ ...header, ...extra }).sign(privateKey),
  };
}

/**
 * A real oidc-provider whose refresh tokens work once. Its sign-in page takes any name in `accounts`.
 * `tamper[path]` may change its answer at that path, and `down` makes it answer 503.
 */
export async function startOidc({ postern, provider: name = 'sso', tls, issuer: publicIssuer, configuration = {} }) {
  const server = tls ? createTlsServer(tls) : createServer();
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${await listen(server)}`;
  const issuer = publicIssuer ?? url;
  const key = createSigningKey();
  const oidc = {
    url,
    issuer,
    key,
    accounts: {},
    tamper: {},
    down: false,
    calls: [],
    count: (call) => oidc.calls.filter((made) => made === call).length,
    /** Makes the token endpoint change the claims of its ID tokens. */
    changeIdToken(changes, signer = key) {
      oidc.tamper['/token'] = async ({ body }) => {
        body.id_token = await signer.sign({ ...decodeJwt(body.id_token), ...changes });
      };
    },
    /** Signs in at the provider as a new browser would, and returns the address that it is sent back to. */
    async authorize(address, login) {
      const cookies = [];
      let next = address;
      while (next.startsWith(issuer)) {
        const form = next.includes('/interaction/') && { method: 'POST', body: new URLSearchParams({ login }) };
        const headers = { cookie: cookies.join('; ') };
        const reply = await fetch(next.replace(issuer, url), { redirect: 'manual', headers, ...form });
        if (!reply.headers.has('location')) throw new Error(`the provider answered: ${await reply.text()}`);
        cookies.unshift(...reply.headers.getSetCookie().map((line) => line.split(';')[0]));
        next = new URL(reply.headers.get('location').replace(url, issuer), issuer).href;
      }
      return new URL(next);
    },
  };
  const { Provider } = await import('oidc-provider');
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: CLIENT.clientID,
        client_secret: CLIENT.clientSecret,
        redirect_uris: [`${postern}/oauth2callback/${name}`],
        post_logout_redirect_uris: [`${postern}/oauth/sign_out`],
        grant_types: ['authorization_code', 'refresh_token'],
        id_token_signed_response_alg: 'ES256',
        backchannel_logout_uri: `${postern}/oauth/backchannel_logout/${name}`,
        backchannel_logout_session_required: true,
      },
    ],
    jwks: { keys: [key.privateJwk] },
    cookies: { keys: ['test'] },
    claims: { openid: ['sub'], profile: CLAIMS },
    pkce: { required: () => true },
    issueRefreshToken: () => true,
    rotateRefreshToken: true,
    expiresWithSession: () => false,
    ttl: { AccessToken: 3600, IdToken: 3600, RefreshToken: DAY, Grant: DAY, Session: DAY, Interaction: DAY },
    findAccount: (_, sub) => oidc.accounts[sub] && { accountId: sub, claims: () => ({ sub, ...oidc.accounts[sub] }) },
    // The client that it calls back is the test's own, on loopback.
    fetch: (target, { dispatcher: _, ...options }) => fetch(target, options),
    renderError: (context, out) => {
      context.body = out;
    },
    features: {
      devInteractions: { enabled: false },
      backchannelLogout: { enabled: true },
      rpInitiatedLogout: {
        logoutSource: (context, form) => {
          context.body = `${form}<button form="op.logoutForm" name="logout" value="yes">End session</button>`;
        },
        postLogoutSuccessSource: (context) => {
          context.body = 'Session ended';
        },
      },
    },
    ...configuration,
  });
  provider.use(async (context, next) => {
    if (oidc.down) return Object.assign(context, { status: 503, body: 'down' });
    await (context.path.startsWith('/interaction/') ? interact(provider, context) : next());
    oidc.calls.push(context.oidc?.params?.grant_type ?? context.path);
    await oidc.tamper[context.path]?.(context);
  });
  server.on('request', provider.callback());
  return oidc;
}

async function interact(provider, context) {
  const { params, session } = await provider.interactionDetails(context.req, context.res);
  if (context.method === 'GET' && !session) {
    context.body =
      '<form method="post"><input name="login"><button>Go</button><button name="deny">Deny</button></form>';
    return;
  }
  const form = new URLSearchParams(await text(context.req));
  const accountId = session?.accountId ?? form.get('login');
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = form.has('deny')
    ? { error: 'access_denied' }
    : { login: { accountId }, consent: { grantId: await grant.save() } };
  context.status = 303;
  context.redirect(await provider.interactionResult(context.req, context.res, result));
}
