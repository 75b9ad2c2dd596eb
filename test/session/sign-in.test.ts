import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { basic, formsOf, linkOf, NAVIGATION, request, Visitor } from '../support/client.js';
import { groupObject, htpasswd, LOCAL_PROVIDER, startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';

let app;
let postern;

beforeAll(async () => {
  app = await startApp();
  const objects = Array.from({ length: 300 }, (_, at) => groupObject(`a-rather-long-group-name-${at}`, ['carol']));
  postern = await startPostern(
    { upstreams: [{ url: app.url }], session: { allowedRedirectHosts: ['.corp.test'] } },
    { objects },
  );
});

/** Posts the form for `rd`, and returns the reply without following it. */
async function post(visitor, rd, values = {}, options = {}) {
  const [form] = formsOf(await visitor.open(`${postern.url}/oauth/sign_in`));
  const fields = { ...Object.fromEntries(form.fields), rd, username: 'alice', password: 'alice-secret', ...values };
  return visitor.fetch(form.action, { form: fields, ...options });
}

describe('signing in', () => {
  it.each(['/r?a=1&b=x%26y', '/a//b?c=%2F+d', '//twice'])('returns to exactly %s', async (target) => {
    expect((await new Visitor().signIn(postern.url + target, 'alice')).json().url).toBe(target);
  });

  it('works in two tabs, finished in either order, while a third polls', async () => {
    const visitor = new Visitor();
    const [first, second] = [await visitor.open(`${postern.url}/one`), await visitor.open(`${postern.url}/two`)];
    for (let poll = 0; poll < 50; poll++) await visitor.open(`${postern.url}/poll`);
    const credentials = { username: 'alice', password: 'alice-secret' };
    expect((await visitor.submit(second, credentials)).json().url).toBe('/two');
    expect((await visitor.submit(first, credentials)).json().url).toBe('/one');
    expect([...visitor.cookies.keys()].sort()).toEqual(['_postern', '_postern_csrf']);
  });

  it('sets a small cookie, even for a user in 300 groups, on a reply that no cache keeps', async () => {
    const visitor = new Visitor();
    const { headers } = await post(visitor, '/', { username: 'carol', password: 'carol-secret' });
    expect(headers['set-cookie']).toEqual([
      expect.stringMatching(/^_postern=Fe26[^;]{0,400}; Path=\/; Max-Age=604800; HttpOnly; SameSite=Lax$/),
    ]);
    expect(headers['cache-control']).toContain('no-store');
    expect((await visitor.fetch(`${postern.url}/`)).json().headers['x-forwarded-groups'].split(',')).toHaveLength(301);
  });

  it('leaves neither cookie nor password in the store', async () => {
    const visitor = new Visitor();
    await visitor.signIn(`${postern.url}/`, 'alice');
    const folder = join(postern.folder, 'data');
    const stored = readdirSync(folder)
      .map((file) => readFileSync(join(folder, file), 'latin1'))
      .join('');
    expect(stored).toContain('"userName":"alice"');
    for (const secret of [visitor.cookies.get('_postern'), 'alice-secret']) expect(stored).not.toContain(secret);
  });

  it('says the same for a wrong password and an unknown name, and keeps the name as text', async () => {
    const [wrong, unknown] = [
      await post(new Visitor(), '/x', { password: 'no' }),
      await post(new Visitor(), '/x', { username: '"><script>' }),
    ];
    for (const { status, text, headers } of [wrong, unknown]) {
      expect([status, text.includes('The user name or password is wrong.'), headers['set-cookie']]).toEqual([
        401,
        true,
        undefined,
      ]);
    }
    expect(Object.fromEntries(formsOf(unknown)[0].fields)).toMatchObject({
      username: '"><script>',
      rd: '/x',
      password: '',
    });
  });

  it('refuses a form that is too large', async () => {
    expect((await post(new Visitor(), '/', { username: 'x'.repeat(300_000) })).status).toBe(413);
  });
});

describe('the return address', () => {
  const foreign = [
    ...[
      '//evil.test',
      '/\\evil.test',
      '/\t/evil.test',
      '\\/evil.test',
      'https://badcorp.test/',
      'https://corp.test.evil.test/',
    ],
    ...[
      'https://a.corp.test@evil.test/',
      'https://evil.test\\@a.corp.test/',
      'javascript:alert(1)',
      'evil.test',
      '/a\r\nSet-Cookie: x=1',
    ],
  ];

  it.each(foreign)('%j is replaced, at sign-in and at sign-out', async (rd) => {
    const visitor = new Visitor();
    expect((await post(visitor, rd)).headers.location).toBe('/');
    const [form] = formsOf(await visitor.open(`${postern.url}/oauth/sign_out`));
    const signedOut = await visitor.fetch(form.action, { form: { ...Object.fromEntries(form.fields), rd } });
    expect(signedOut.headers.location).toBe('/oauth/sign_out');
  });

  it.each([
    ['https://wiki.corp.test/a?b#c', 'https://wiki.corp.test/a?b#c'],
    ['/张 三', '/%E5%BC%A0%20%E4%B8%89'],
  ])('%s is kept', async (rd, location) => {
    expect((await post(new Visitor(), rd)).headers.location).toBe(location);
  });
});

describe('a form', () => {
  it.each([
    ['no token', { csrf: '' }, {}],
    ["another browser's token", { csrf: 'A'.repeat(43) }, {}],
    ['a good token from another site', {}, { 'sec-fetch-site': 'same-site' }],
  ])('with %s signs nobody in, and is offered afresh', async (_, values, headers) => {
    const visitor = new Visitor();
    const page = await post(visitor, '/again', values, { headers });
    expect([page.status, visitor.cookies.has('_postern')]).toEqual([403, false]);
    expect((await visitor.submit(page, { password: 'alice-secret' })).json().url).toBe('/again');
  });

  it('is needed to sign out', async () => {
    const visitor = new Visitor();
    await visitor.signIn(`${postern.url}/`, 'alice');
    await visitor.open(`${postern.url}/oauth/sign_out`);
    expect((await visitor.fetch(`${postern.url}/oauth/sign_out`, { method: 'POST' })).status).toBe(403);
    expect((await visitor.fetch(`${postern.url}/`)).status).toBe(200);
  });
});

describe('behind an ingress that ends TLS and strips a prefix', () => {
  let behind;
  beforeAll(async () => {
    behind = await startPostern({ publicUrl: 'https://tools.corp.test/sso/', upstreams: [{ url: app.url }] });
  });

  it('keeps the prefix in every address, and marks cookies Secure', async () => {
    expect((await request(`${behind.url}/r`, { headers: NAVIGATION })).headers.location).toBe(
      '/sso/oauth/sign_in?rd=%2Fsso%2Fr',
    );
    const page = await request(`${behind.url}/oauth/sign_in`);
    expect(formsOf(page)[0].action).toBe(`${behind.url}/sso/oauth/sign_in`);
    expect(page.headers['set-cookie'][0]).toMatch(/^__Host-postern_csrf=.*; Secure/);
  });

  it('says why the cookie never came back, rather than looping', async () => {
    const form = { username: 'alice', password: 'alice-secret', csrf: 'x' };
    const { status, text } = await request(`${behind.url}/oauth/sign_in`, {
      form,
      headers: { origin: 'http://tools.corp.test' },
    });
    expect([status, text]).toEqual([
      403,
      expect.stringContaining('It is marked Secure, and this page was loaded over plain HTTP'),
    ]);
  });
});

describe('with several providers, over HTTPS', () => {
  const ca = createCA();
  let several;
  beforeAll(async () => {
    const { certFile: cert, keyFile: key } = ca.server();
    const partners = {
      ...LOCAL_PROVIDER,
      name: 'partners',
      displayName: 'Partner <login>',
      htpasswd: { fileData: 'partners' },
    };
    several = await startPostern(
      {
        listen: { https: `127.0.0.1:${await freePort()}` },
        tls: { cert, key },
        identityProviders: [LOCAL_PROVIDER, partners],
        upstreams: [{ url: app.url }],
      },
      { files: { partners: htpasswd('dave') } },
    );
  });

  it('offers a choice, and asks only the chosen one', async () => {
    const visitor = new Visitor({ ca: ca.cert });
    const chooser = await visitor.open(`${several.url}/r?a=1`);
    expect((await visitor.signIn(linkOf(chooser, 'local'), 'dave')).status).toBe(401);
    const seen = (await visitor.signIn(linkOf(chooser, 'Partner &lt;login&gt;'), 'dave')).json();
    expect(seen).toMatchObject({
      url: '/r?a=1',
      headers: { 'x-forwarded-user': 'dave', 'x-forwarded-proto': 'https' },
    });
  });

  it('tries Basic credentials on each in turn', async () => {
    const { headers } = (await request(`${several.url}/`, { ca: ca.cert, headers: basic('dave') })).json();
    expect(headers['x-forwarded-user']).toBe('dave');
  });
});
