import { readdirSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, newPage, typePassword } from '../support/browser.js';
import { startDemo } from '../support/demo.js';
import { LOCAL_PROVIDER, POSTERN, startPostern } from '../support/postern.js';
import { describeWith, folderWith, freePort } from '../support/programs.js';

describeWith(CHROMIUM, 'in Chromium', () => {
  let postern;
  beforeAll(async () => {
    postern = await startPostern({
      identityProviders: [LOCAL_PROVIDER, { ...LOCAL_PROVIDER, name: 'partners', mappingMethod: 'add' }],
      upstreams: [
        {
          url: (await startApp()).url,
          rules: [{ path: '/admin', allow: { users: ['carol'] } }, { allow: 'authenticated' }],
        },
        { url: `http://127.0.0.1:${await freePort()}/down` },
      ],
    });
  });

  it('the demo signs in with the password that it printed, shows the headers, and signs out', async () => {
    const cwd = folderWith({});
    const demo = await startDemo(process.execPath, [POSTERN], { cwd });
    expect(readdirSync(cwd)).toEqual([]);
    const page = await newPage();
    await page.goto(demo.url);
    await typePassword(page, demo.user, demo.password);
    expect(await page.locator('h1').textContent()).toBe('Hello, demo');
    expect(await page.locator('tr', { hasText: 'X-Forwarded-Groups' }).textContent()).toContain('developers');
    await page.getByRole('link', { name: 'Sign out' }).click();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('heading', { name: 'Signed out' }).waitFor();
    expect(demo.output()).toMatch(/^\d\d:\d\d:\d\d info +sign-in .*user="demo"/m);
  });

  it('the keyboard alone leads through the chooser and a wrong password to the exact address', async () => {
    const page = await newPage();
    const target = `${postern.url}/r?a=1&b=x%26y#top`;
    const enter = () => Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    const type = async (field, text) => {
      await page.locator(`input[autocomplete=${field}]:focus`).waitFor();
      await page.keyboard.type(text);
    };
    await page.goto(target);
    await page.keyboard.press('Tab');
    await enter();
    await type('username', 'alice');
    await page.keyboard.press('Tab');
    await type('current-password', 'wrong');
    await enter();
    expect(await page.getByRole('alert').textContent()).toContain('password is wrong');
    await type('current-password', 'alice-secret');
    await enter();
    expect(page.url()).toBe(target);
  });

  it('signing in needs no scripts', async () => {
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(`${postern.url}/r`);
    await page.getByRole('link', { name: 'local' }).click();
    await typePassword(page, 'bob');
    expect(page.url()).toBe(`${postern.url}/r`);
  });

  it.each([
    ['light', 'rgb(243, 241, 236)'],
    ['dark', 'rgb(17, 21, 20)'],
  ])(
    'every page fits a phone in the %s scheme, under its CSP, with nothing fetched',
    async (colorScheme, background) => {
      const page = await newPage({ colorScheme, viewport: { width: 320, height: 640 } });
      const troubles = [];
      page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && troubles.push(message.text()));
      page.on('request', (sent) => sent.isNavigationRequest() || troubles.push(sent.url()));
      const visit = async (path, heading) => {
        const response = await page.goto(postern.url + path);
        expect(response.headers()['content-security-policy']).toMatch(/^default-src 'none'(?!.*unsafe)/);
        expect(await page.locator('h1').textContent()).toBe(heading);
        const look = () => [getComputedStyle(document.body).backgroundColor, document.documentElement.scrollWidth];
        expect(await page.evaluate(look)).toEqual([background, 320]);
      };
      await visit('/', 'Sign in');
      await visit('/oauth/sign_in?idp=local', 'Sign in');
      await typePassword(page, 'alice');
      await visit('/admin', 'Access denied');
      expect(await page.locator('main').textContent()).toMatch(/signed in as alice.*Request id:[\da-f-]{36}/s);
      await visit('/down', 'The app is not answering');
      await visit('/oauth/sign_out', 'Sign out');
      expect(troubles.filter((trouble) => !trouble.endsWith('/favicon.ico'))).toEqual([]);
    },
  );
});
