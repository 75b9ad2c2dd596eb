import { beforeAll, describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { request, Visitor } from '../support/client.js';
import { loadedBy, NAME_LOADS } from '../support/loaded.js';
import { runPostern, startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';
import { COOKIE_SECRET, QUICK_RECHECKS, signInAtHub, startSidecar } from '../support/sidecar.js';

const CLIENT = ['--client-id=wiki', '--client-secret=shh'];
const TEMPLATES = {
  'pages/sign_in.html':
    '{{define "sign_in.html"}}<a href="{{.ProxyPrefix}}/start?rd={{.Redirect}}">Go</a>{{.Footer}}{{end}}',
  'pages/error.html': '<h1>{{.Title}}</h1>',
};

describe('two replicas, as an OAuth client of a hub', () => {
  let app;
  let hub;
  let first;
  let second;
  beforeAll(async () => {
    const port = await freePort();
    const redirect = `http://127.0.0.1:${port}`;
    const client = { apiVersion: 'oauth.openshift.io/v1', kind: 'OAuthClient', metadata: { name: 'wiki' } };
    const objects = [{ ...client, secret: 'shh', grantMethod: 'auto', redirectURIs: [redirect] }];
    [app, hub] = await Promise.all([
      startApp({ '/broken': (incoming) => incoming.destroy() }),
      startPostern({}, { objects }),
    ]);
    const args = [
      ...CLIENT,
      `--upstream=${app.url}`,
      `--redirect-url=${redirect}`,
      '--pass-access-token',
      '--cookie-secret=SECRET',
      ...QUICK_RECHECKS,
    ];
    [first, second] = await Promise.all([
      startSidecar(hub, [...args, `--http-address=127.0.0.1:${port}`]),
      startSidecar(hub, [...args, '--custom-templates-dir=pages', '--footer=<b>Acme</b>'], { files: TEMPLATES }),
    ]);
  });

  async function signIn() {
    const alice = new Visitor();
    const page = await signInAtHub(alice, `${second.url}/oauth/start`, 'alice');
    return { alice, token: page.json().headers['x-forwarded-access-token'] };
  }

  it('share nothing but the cookie secret: one begins a sign-in, the other ends it, and both honour it', async () => {
    const { alice } = await signIn();
    for (const { url } of [first, second])
      expect((await alice.fetch(url)).json().headers['x-forwarded-user']).toBe('alice');
  });

  it('revoke the token at sign-out, which ends a copy of the cookie everywhere', async () => {
    const { alice, token } = await signIn();
    const whoami = () =>
      request(`${hub.url}/apis/user.openshift.io/v1/users/~`, { headers: { authorization: `Bearer ${token}` } });
    const copy = { headers: { cookie: alice.cookie } };
    expect([(await whoami()).status, (await request(second.url, copy)).status]).toEqual([200, 200]);
    expect((await alice.fetch(`${first.url}/oauth/sign_out`)).headers.location).toBe('/');
    expect((await whoami()).status).toBe(401);
    await expect.poll(async () => (await request(second.url, copy)).status).toBe(403);
  });

  it("show the operator's own pages", async () => {
    expect(await request(`${second.url}/a?b="<`)).toMatchObject({
      status: 403,
      text: '<a href="/oauth/start?rd=%2fa%3fb%3d%22%3c">Go</a><b>Acme</b>',
    });
    expect((await request(`${second.url}/oauth/callback?error=x`)).text).toBe('<h1>403 Permission Denied</h1>');
    expect(await (await signIn()).alice.open(`${second.url}/broken`)).toMatchObject({
      status: 502,
      text: '<h1>502 Bad Gateway</h1>',
    });
  });

  it('load no store, policy, provider, OAuth server or unused library', async () => {
    const sidecar = await startSidecar(hub, [...CLIENT, `--upstream=${app.url}`], { env: NAME_LOADS });
    // Only once it has ended is all that it printed sure to have arrived.
    const { stderr: atStart } = await sidecar.stop('SIGINT');
    expect(loadedBy(atStart)).toContain('src/sidecar/routes.ts');
    expect(
      loadedBy(atStart).match(
        /src\/(store|identity|config\/schema|http\/fetch-adapter|oauth|api|projects|server\/local|rbac\/policy)\b.*|\/(libsql|pg|yaml|jose|ldapts|re2js)\/.*/g,
      ),
    ).toBeNull();
  });

  it('are tried against the hub by check --connect', async () => {
    const check = (url) =>
      runPostern(['check', '--connect', ...CLIENT, COOKIE_SECRET, `--upstream=${app.url}`, `--authority-url=${url}`]);
    const [up, down] = await Promise.all([check(hub.url), check('http://127.0.0.1:1')]);
    expect(up).toMatchObject({ code: 0, stdout: expect.stringMatching(/ok +the authority/) });
    expect(down).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAILED +the authority/) });
  });
});
