import { beforeAll, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, newPage, typePassword } from '../support/browser.js';
import { describeWith } from '../support/programs.js';
import { clientObject, PKCE, startWorld, VERIFIER } from './world.js';

const WORKER = `addEventListener('fetch', (event) => event.respondWith(fetch(event.request)))`;

describeWith(CHROMIUM, 'in Chromium', () => {
  let world;
  let page;
  const click = (name, within = page) =>
    Promise.all([page.waitForEvent('load'), within.getByRole('button', { name }).click()]);

  beforeAll(async () => {
    const wiki = await startApp();
    world = await startWorld(
      [clientObject('wiki', { grantMethod: 'prompt', redirectURIs: [`http://wiki.test:${wiki.port}/`] })],
      {},
      { '/worker.js': (_, response) => response.writeHead(200, { 'content-type': 'text/javascript' }).end(WORKER) },
    );
    page = await newPage();
    await page.goto(`${world.url}/oauth/account`);
    await typePassword(page, 'alice');
  });

  it('a user requests a token', async () => {
    await page.goto(`${world.url}/oauth/token/request`);
    await click('Display token');
    expect(await world.use(await page.locator('#token').innerText())).toBe(200);
  });

  it('a user approves part of what a client asks for, and later takes it back', async () => {
    await page.goto(
      world.authorizeUrl({ client_id: 'wiki', response_type: 'code', scope: 'user:info user:full', ...PKCE }),
    );
    await page.getByLabel('Do everything').uncheck();
    await click('Allow');
    const code = new URL(page.url()).searchParams.get('code');
    const { access_token, scope } = (await world.redeem('wiki', code, { code_verifier: VERIFIER })).json();
    expect([scope, await world.use(access_token, '/public/')]).toEqual(['user:info', 200]);

    await page.goto(`${world.url}/oauth/account`);
    await click('Revoke', page.getByRole('listitem').filter({ hasText: 'Approved' }));
    expect(await world.use(access_token, '/public/')).toBe(401);
  });

  it('a user makes a token on the account page', async () => {
    await page.goto(`${world.url}/oauth/account`);
    await page.getByLabel('Do everything').check();
    await page.getByLabel('Lifetime').selectOption('1 hour');
    await click('Create token');
    expect(await page.locator('main').innerText()).toContain('lasts 1 hour');
    expect(await world.use(await page.locator('#token').innerText())).toBe(200);
  });

  it("the app's scripts cannot fetch a code, or read the account page", async () => {
    await page.goto(`${world.url}/public/`);
    const urls = [
      world.authorizeUrl({ client_id: 'openshift-challenging-client', response_type: 'code', ...PKCE }),
      '/oauth/account',
    ];
    const statuses = await page.evaluate((all) => Promise.all(all.map(async (url) => (await fetch(url)).status)), urls);
    expect(statuses).toEqual([403, 403]);
    const opened = page.waitForEvent('popup');
    await page.evaluate(() => Object.assign(window, { handle: window.open('/oauth/account') }) && 0);
    await (await opened).getByText('Your account').waitFor();
    expect(await page.evaluate(() => window.handle.closed)).toBe(true);
  });

  it('the pages open behind an app whose service worker passes requests on', async () => {
    await page.goto(`${world.url}/public/`);
    await page.evaluate(async () => {
      await navigator.serviceWorker.register('/worker.js');
      await navigator.serviceWorker.ready;
    });
    const reply = await page.goto(`${world.url}/oauth/token/request`);
    expect([reply.status(), reply.fromServiceWorker()]).toEqual([200, true]);
    await click('Display token');
    expect(await world.use(await page.locator('#token').innerText())).toBe(200);
  });
});
