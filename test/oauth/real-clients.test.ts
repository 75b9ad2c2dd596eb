import * as oidc from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { basic, request } from '../support/client.js';
import { describeWith, run } from '../support/programs.js';
import { CALLBACK, clientObject, startWorld } from './world.js';

const ODD_SECRET = 'a+b c%/:é';

let world;

beforeAll(async () => {
  world = await startWorld([
    clientObject('web', { secret: ODD_SECRET }),
    clientObject('native', { secret: undefined }),
  ]);
});

describe('openid-client', () => {
  const discover = (id, authentication) =>
    oidc.discovery(new URL(world.url), id, undefined, authentication, {
      algorithm: 'oauth2',
      execute: [oidc.allowInsecureRequests],
    });

  async function grant(config) {
    const [pkceCodeVerifier, expectedState] = [oidc.randomPKCECodeVerifier(), oidc.randomState()];
    const url = oidc.buildAuthorizationUrl(config, {
      redirect_uri: CALLBACK,
      state: expectedState,
      code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: 'S256',
    });
    const { headers } = await request(url.href, { headers: basic('alice') });
    return oidc.authorizationCodeGrant(config, new URL(headers.location), { pkceCodeVerifier, expectedState });
  }

  it.each([
    ['Basic credentials', 'web', oidc.ClientSecretBasic(ODD_SECRET)],
    ['a secret in the form', 'web', oidc.ClientSecretPost(ODD_SECRET)],
    ['no secret', 'native', oidc.None()],
  ])('discovers, gets a token, uses it and revokes it, with %s', async (_, id, authentication) => {
    const config = await discover(id, authentication);
    const tokens = await grant(config);
    expect(tokens).toMatchObject({ token_type: 'bearer', expires_in: 86_400, scope: 'user:full' });
    const reply = await oidc.fetchProtectedResource(config, tokens.access_token, new URL(world.url), 'GET');
    expect((await reply.json()).headers['x-forwarded-user']).toBe('alice');
    await oidc.tokenRevocation(config, tokens.access_token);
    expect(await world.use(tokens.access_token)).toBe(401);
  });

  it('introspects', async () => {
    const config = await discover('web', oidc.ClientSecretBasic(ODD_SECRET));
    const { access_token } = await grant(config);
    const about = await oidc.tokenIntrospection(config, access_token);
    expect(about).toMatchObject({ active: true, username: 'alice', client_id: 'web', scope: 'user:full' });
    expect(about.exp - about.iat).toBe(86_400);
    expect(await oidc.tokenIntrospection(config, `${access_token}x`)).toEqual({ active: false });
  });
});

describeWith(['curl'], 'curl', () => {
  it('gets a token that grep can cut out whole', async () => {
    const url = world.authorizeUrl({ client_id: 'openshift-challenging-client', response_type: 'token' });
    const line = `curl -u alice:alice-secret '${url}' -skv -H "X-CSRF-Token: xxx" --stderr - | grep -oP "access_token=\\K[^&]*"`;
    const { stdout } = await run('sh', ['-c', line]);
    expect(stdout).toMatch(/^sha256~[\w-]{43}\n$/);
    expect(await world.use(stdout.trim())).toBe(200);
  });
});
