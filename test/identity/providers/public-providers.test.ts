import { beforeAll, describe, expect, it } from 'vitest';
import { googleEntry } from '../../../src/identity/providers/google/entry.js';
import { startApp } from '../../support/app.js';
import { Visitor } from '../../support/client.js';
import { fakeGitHub } from '../../support/github.js';
import { hostedIssuer } from '../../support/hosted-issuer.js';
import { fakeInternet } from '../../support/internet.js';
import { CLIENT } from '../../support/oidc.js';
import { startPostern } from '../../support/postern.js';
import { parseSetting } from '../../support/settings.js';

const github = fakeGitHub();
const google = hostedIssuer({
  issuer: 'https://accounts.google.com',
  authorization_endpoint: 'https://accounts.google.com/o/oauth2/v2/auth',
  token_endpoint: 'https://oauth2.googleapis.com/token',
  userinfo_endpoint: 'https://openidconnect.googleapis.com/v1/userinfo',
  jwks_uri: 'https://www.googleapis.com/oauth2/v3/certs',
  authorization_response_iss_parameter_supported: true,
});
let postern;

async function signIn(idp, site, login) {
  const visitor = new Visitor();
  const { location } = (await visitor.fetch(`${postern.url}/oauth/start?idp=${idp}`)).headers;
  const page = await visitor.open(site.authorize(location, login).href);
  return { location, page, status: async (path = '/') => (await visitor.fetch(postern.url + path)).status };
}

beforeAll(async () => {
  const googleHosts = [
    'accounts.google.com',
    ...['oauth2', 'openidconnect', 'www'].map((name) => `${name}.googleapis.com`),
  ];
  const { env } = await fakeInternet({
    ...Object.fromEntries(googleHosts.map((host) => [host, google.handle])),
    'github.com': github.handle,
    'api.github.com': github.handle,
  });
  const rules = [{ path: '/ops', allow: { groups: ['acme/ops'] } }, { allow: 'authenticated' }];
  postern = await startPostern(
    {
      identityProviders: [
        { name: 'github', type: 'GitHub', github: { ...CLIENT, organizations: ['acme'] } },
        { name: 'google', type: 'Google', google: { ...CLIENT, hostedDomain: 'Corp.test' } },
        { name: 'world', type: 'Google', google: { ...CLIENT, allowAnyone: true } },
      ],
      session: { recheckInterval: '200ms' },
      upstreams: [{ url: (await startApp()).url, rules }],
    },
    { env },
  );
});

describe('GitHub', () => {
  it('admits a member, opens what their team may see, and keeps up as they leave', async () => {
    const account = { id: 7, orgs: ['Acme'], teams: ['Acme/ops'] };
    github.accounts.octo = account;
    const { location, page, status } = await signIn('github', github, 'octo');
    expect(location).toMatch('https://github.com/login/oauth/authorize?');
    expect([page.json().headers['x-forwarded-user'], await status('/ops')]).toEqual(['octo', 200]);
    account.teams = [];
    await expect.poll(() => status('/ops')).toBe(403);
    account.orgs = [];
    await expect.poll(status).toBe(401);
  });

  it('tells an outsider why they are refused', async () => {
    github.accounts.stranger = { id: 8, orgs: ['other'] };
    const { page, status } = await signIn('github', github, 'stranger');
    expect([page.status, await status()]).toEqual([403, 401]);
    expect(page.text).toContain('stranger is in no organization or team that may sign in');
  });
});

describe('Google', () => {
  const account = (email, claims) => ({ email, email_verified: true, ...claims });

  it('admits the hosted domain, and ends even a repeat sign-in when the account is gone', async () => {
    google.accounts.g1 = account('ann@corp.test', { hd: 'corp.test' });
    const first = await signIn('google', google, 'g1');
    expect(Object.fromEntries(new URL(first.location).searchParams)).toMatchObject({
      hd: 'corp.test',
      scope: 'openid email profile',
    });
    expect(first.page.json().headers).toMatchObject({
      'x-forwarded-user': 'ann@corp.test',
      'x-forwarded-email': 'ann@corp.test',
    });
    const repeat = await signIn('google', google, 'g1');
    const promptless = { authorize: (address, login) => google.authorize(address.replace(/prompt=[^&]*/, ''), login) };
    const withoutRefreshToken = await signIn('google', promptless, 'g1');
    delete google.accounts.g1;
    await expect.poll(first.status).toBe(401);
    await expect.poll(repeat.status).toBe(401);
    expect(await withoutRefreshToken.status()).toBe(200);
  });

  it.each([
    ['a private account with a company address', account('bob@corp.test'), 'does not belong to corp.test'],
    ['another domain', account('bob@corp.test', { hd: 'badcorp.test' }), 'does not belong to corp.test'],
    ['an unverified address', account('bob@corp.test', { hd: 'corp.test', email_verified: false }), 'not verified'],
  ])('refuses %s', async (_, claims, message) => {
    google.accounts.g2 = claims;
    const { page, status } = await signIn('google', google, 'g2');
    expect([page.status, await status()]).toEqual([403, 401]);
    expect(page.text).toContain(message);
  });

  it('admits the world only when told to', async () => {
    google.accounts.g3 = account('carol@mail.test');
    expect((await signIn('world', google, 'g3')).page.json().headers['x-forwarded-user']).toBe('carol@mail.test');
    const entry = { name: 'google', type: 'Google', google: { ...CLIENT, hostedDomain: '' } };
    expect(() => parseSetting(googleEntry, entry)).toThrow('set hostedDomain, or allowAnyone: true');
  });
});
