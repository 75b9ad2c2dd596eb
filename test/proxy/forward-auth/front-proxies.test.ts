import { createLocalJWKSet, jwtVerify } from 'jose';
import { beforeAll, expect, it } from 'vitest';
import { linesOf, openWebSocket, startApp } from '../../support/app.js';
import { CHROMIUM, newPage, typePassword } from '../../support/browser.js';
import { basic, NAVIGATION, request, Visitor } from '../../support/client.js';
import { copyExample } from '../../support/examples.js';
import { groupObject, htpasswd, launchPostern, manifest } from '../../support/postern.js';
import { describeWith, findProgram, freePort, launch, untilListening } from '../../support/programs.js';

const ARGUMENTS = { nginx: (folder) => ['-p', folder, '-e', 'stderr', '-c', 'nginx.conf'], caddy: () => ['run'] };
const MANY_GROUPS = Array.from({ length: 300 }, (_, at) => groupObject(`a-team-with-a-long-name-${at}`, ['carol']));

for (const front of ['nginx', 'caddy']) {
  describeWith([front], `the example behind ${front}`, () => {
    const [alice, bob] = [new Visitor(), new Visitor()];
    let port;
    let apps;
    let postern;
    const at = (name, path = '/') => `http://${name}.example.test:${port}${path}`;

    beforeAll(async () => {
      apps = { wiki: await startApp(), admin: await startApp() };
      port = await freePort();
      const cwd = copyExample(
        'forward-auth',
        { 8000: port, 4180: await freePort(), 8081: apps.wiki.port, 8082: apps.admin.port },
        { 'users.htpasswd': htpasswd('alice', 'bob', 'carol'), 'groups.yaml': manifest(MANY_GROUPS) },
      );
      const env = { PATH: process.env.PATH, HOME: cwd };
      const proxy = launch(findProgram(front), ARGUMENTS[front](cwd), { cwd, env });
      postern = await launchPostern(['--config', 'postern.yaml', '--manifests', 'groups.yaml'], { cwd });
      await untilListening(proxy, port);
      await alice.signIn(at('wiki'), 'alice');
      await bob.signIn(at('wiki'), 'bob');
    });

    it('sends a page load to sign in, and answers a script with 401', async () => {
      const page = await request(at('wiki', '/a?b=1'), { headers: NAVIGATION });
      expect(page.status).toBe(302);
      expect(page.headers.location).toBe(at('auth', `/oauth/sign_in?rd=${encodeURIComponent(at('wiki', '/a?b=1'))}`));
      const script = await request(at('wiki', '/a'), { body: 'x' });
      expect([script.status, script.headers['www-authenticate']]).toEqual([401, 'Bearer realm="openshift"']);
    });

    it('judges the original host, path and method', async () => {
      expect((await request(at('wiki', '/public/a'))).json().headers['x-forwarded-user']).toBe('system:anonymous');
      expect((await bob.fetch(at('wiki'))).status).toBe(200);
      expect((await bob.fetch(at('wiki'), { body: 'edit' })).status).toBe(403);
      expect((await bob.open(at('admin'))).status).toBe(403);
      expect((await alice.fetch(at('wiki'), { body: 'edit' })).json()).toMatchObject({ method: 'POST', body: 'edit' });
    });

    it("keeps Postern's credentials from the app, and leaves the app its own", async () => {
      const bare = (await alice.fetch(at('wiki'), { headers: basic('alice') })).json().headers;
      expect(Object.keys(bare)).not.toContain('cookie');
      const byPassword = (await request(at('wiki'), { headers: basic('bob') })).json().headers;
      expect(byPassword['x-forwarded-user']).toBe('bob');
      expect(Object.keys(byPassword)).not.toContain('authorization');
      const own = { cookie: `a={host}; ${alice.cookie}; b=${'x'.repeat(5000)}`, authorization: 'Token of-the-app' };
      expect((await request(at('wiki'), { headers: own })).json().headers).toMatchObject({
        cookie: `a={host}; b=${'x'.repeat(5000)}`,
        authorization: 'Token of-the-app',
      });
    });

    it('lets no forged identity header through, in any spelling', async () => {
      const names = ['X-Forwarded-User', 'X-Forwarded-Email', 'X-Forwarded-Groups', 'X-Postern-Assertion'];
      const headers = Object.fromEntries(
        [...names, 'X_Forwarded_User', 'Impersonate_User', 'X-Forwarded-Uri'].map((name) => [name, 'forged']),
      );
      const seen = (await bob.fetch(at('wiki'), { headers })).json();
      expect(linesOf(seen, 'x-forwarded-user')).toEqual(['bob']);
      for (const name of ['X.Forwarded.User', 'X-Remote-User', 'Impersonate-User', 'Impersonate-Group']) {
        await bob.fetch(at('wiki', '/public/'), { headers: { [name]: 'forged' } });
      }
      expect(apps.wiki.seen.flatMap(({ rawHeaders }) => rawHeaders)).not.toContain('forged');
      const stripping = await bob.fetch(at('wiki'), { headers: { connection: 'close, X-Forwarded-User' } });
      expect(stripping.json().headers['x-forwarded-user']).toBe('bob');
    });

    it("hands on an assertion that the app can verify, in place of the client's", async () => {
      const seen = (await alice.fetch(at('admin'), { headers: { 'x-postern-assertion': 'forged' } })).json();
      const keys = createLocalJWKSet((await request(at('auth', '/oauth/jwks'))).json());
      const expected = { issuer: at('auth', ''), audience: 'admin.example.test/' };
      expect((await jwtVerify(seen.headers['x-postern-assertion'], keys, expected)).payload.sub).toBe('alice');
    });

    it('cannot be talked into checking another request', async () => {
      const wiki = `wiki.example.test:${port}`;
      const headers = { 'x-forwarded-uri': '/public/', 'x-forwarded-host': wiki, 'x-forwarded-method': 'GET' };
      expect((await request(at('admin'), { headers })).status).toBe(401);
      expect((await request(at('wiki', '/public/'), { path: at('admin', '/public/') })).status).toBe(401);
      expect([400, 403]).toContain((await request(at('wiki', '/public/../secret'))).status);
      expect((await request(at('wiki', '/oauth/auth'), { headers })).status).toBe(404);
      expect((await request(at('auth', '/oauth/auth'), { headers })).status).toBe(404);
    });

    it("passes a WebSocket from the app's own page, and none from a neighbour's", async () => {
      const open = (origin) =>
        openWebSocket(`http://127.0.0.1:${port}/`, {
          origin,
          protocols: ['chat'],
          headers: { host: `wiki.example.test:${port}`, cookie: alice.cookie },
        });
      const { socket, headers } = await open(at('wiki', ''));
      socket.close();
      expect(headers).toMatchObject({ 'x-forwarded-user': 'alice', 'sec-websocket-protocol': 'chat' });
      expect((await open(at('blog', ''))).status).toBe(403);
    });

    it('carries 300 groups', async () => {
      const { headers } = (await request(at('wiki'), { headers: basic('carol') })).json();
      expect(headers['x-forwarded-groups'].split(',')).toHaveLength(301);
    });

    describeWith(CHROMIUM, 'in a browser', () => {
      it('signs in once for both subdomains, and out of both', async () => {
        const page = await newPage();
        await page.goto(at('wiki', '/r?a=1&b=x%26y#top'));
        expect(new URL(page.url()).hostname).toBe('auth.example.test');
        await typePassword(page, 'alice');
        expect(page.url()).toBe(at('wiki', '/r?a=1&b=x%26y#top'));
        const admin = await (await page.goto(at('admin'))).json();
        expect(admin.headers).toMatchObject({ host: `admin.example.test:${port}`, 'x-forwarded-user': 'alice' });
        await page.goto(at('admin', '/oauth/sign_out'));
        await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Sign out' }).click()]);
        await page.goto(at('wiki'));
        expect(new URL(page.url()).pathname).toBe('/oauth/sign_in');
      });
    });

    it('lets nothing through while Postern is down', async () => {
      await postern.stop('SIGINT');
      expect((await alice.fetch(at('wiki'))).status).toBeGreaterThanOrEqual(500);
    });
  });
}
