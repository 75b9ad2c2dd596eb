import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { githubEntry } from '../../../../src/identity/providers/github/entry.js';
import { fakeGitHub } from '../../../support/github.js';
import { fakeInternet } from '../../../support/internet.js';
import { CLIENT } from '../../../support/oidc.js';
import { failureOf, newAttempt, openProvider, signInThrough } from '../../../support/redirect-providers.js';

const github = fakeGitHub();
const manyTeams = Array.from({ length: 100 }, (_, number) => `other/team-${number}`);
let internet;
let ann;

const open = (settings, entry = {}) =>
  openProvider(
    githubEntry,
    { type: 'GitHub', github: { ...CLIENT, ca: { file: internet.ca.certFile }, ...settings }, ...entry },
    internet.env,
  );
const signIn = async (settings) => signInThrough(await open(settings), github, 'Ann');

beforeAll(async () => {
  const hosts = ['github.com', 'api.github.com', 'git.corp.test', 'corp.ghe.com', 'api.corp.ghe.com'];
  internet = await fakeInternet(Object.fromEntries(hosts.map((host) => [host, github.handle])));
});
beforeEach(() => {
  const emails = [
    { email: 'old@corp.test', primary: false, verified: true },
    { email: 'ann@corp.test', primary: true, verified: true },
  ];
  ann = { id: 42, name: 'Ann A', emails, orgs: ['other', 'Acme'], teams: [...manyTeams, 'Acme/ops'] };
  Object.assign(github, { accounts: { Ann: ann }, fault: undefined, expiring: false });
  internet.tunnels.length = 0;
});

describe('signing in through GitHub', () => {
  it("yields the id, the private address, and the organization's teams as groups", async () => {
    const identity = { id: '42', preferredUsername: 'Ann', fullName: 'Ann A', email: 'ann@corp.test' };
    expect(await signIn({ organizations: ['ACME'] })).toMatchObject({ ...identity, groups: ['acme/ops'] });
  });

  it('finds the allowed team on the second page, in any case', async () => {
    expect((await signIn({ teams: ['acme/OPS'] })).id).toBe('42');
  });

  it.each([{ organizations: ['acme-inc'] }, { teams: ['other/ops'] }])('refuses an outsider to %j', async (limit) => {
    expect(await failureOf(signIn(limit))).toMatch(/^sign_in_refused: Ann is in none of .*approve this application/);
  });

  it('takes a failed page for an outage, not for the end of the list', async () => {
    github.fault = (url) => (url.searchParams.get('page') === '2' ? [502, {}] : undefined);
    expect(await failureOf(signIn({ organizations: ['acme'] }))).toMatch(
      /^outage.*page 2 of \/user\/teams answered 502/,
    );
  });

  it.each([
    ['https://git.corp.test/api/v3/user/teams', 'on another host'],
    ['https://api.github.com/user/teams', 'more than 100 pages'],
  ])('gives up on a next page at %s', async (next, reason) => {
    github.fault = (url) => (url.pathname === '/user/teams' ? [200, [], { link: `<${next}>; rel="next"` }] : undefined);
    expect(await failureOf(signIn({ teams: ['acme/ops'] }))).toContain(reason);
  });

  it('uses only a verified address, and does without one', async () => {
    ann.emails[1].verified = false;
    expect((await signIn({ allowAnyone: true })).email).toBe('old@corp.test');
    ann.emails[0].verified = false;
    expect((await signIn({ allowAnyone: true })).email).toBeUndefined();
    github.fault = (url) => (url.pathname === '/user/emails' ? [403, {}] : undefined);
    expect((await signIn({ allowAnyone: true })).id).toBe('42');
  });

  it('says why, when the token reply is a 200 with an error', async () => {
    github.fault = () => [200, { error: 'unverified_user_email' }];
    expect(await failureOf(signIn({ allowAnyone: true }))).toMatch(/unverified_user_email \| Verify your primary/);
  });

  it('asks to read organizations only if it has to', async () => {
    const scope = async (settings) =>
      new URL(await (await open(settings)).begin(newAttempt())).searchParams.get('scope');
    expect(await scope({ allowAnyone: true })).toBe('user:email');
    expect(await scope({ teams: ['acme/ops'] })).toBe('user:email read:org');
  });

  it.each([
    ['git.corp.test', ['git.corp.test:443']],
    ['corp.ghe.com', ['corp.ghe.com:443', 'api.corp.ghe.com:443']],
  ])('calls only GitHub Enterprise at %s', async (hostname, hosts) => {
    expect((await signIn({ hostname })).email).toBe('ann@corp.test');
    expect([...new Set(internet.tunnels)]).toEqual(hosts);
  });

  it('finds a wrong client secret with no user', async () => {
    expect(await failureOf((await open({ allowAnyone: true })).probe())).toBe('no failure');
    const wrong = await open({ allowAnyone: true, clientSecret: 'wrong' });
    expect(await failureOf(wrong.probe())).toContain('incorrect_client_credentials');
  });
});

describe('checking a GitHub sign-in again', () => {
  it('follows the teams, waits out a rate limit, and ends with the membership', async () => {
    const provider = await open({ organizations: ['acme'] });
    const identity = await signInThrough(provider, github, 'Ann');
    ann.teams = ['Acme/dev'];
    expect((await provider.recheck(identity)).groups).toEqual(['acme/dev']);
    github.fault = (url) => (url.pathname === '/user/emails' ? [403, {}, { 'x-ratelimit-remaining': '0' }] : undefined);
    expect(await failureOf(provider.recheck(identity))).toMatch(/^outage/);
    github.fault = undefined;
    ann.orgs = [];
    expect(await provider.recheck(identity)).toBeUndefined();
  });

  it('ends when the token is revoked', async () => {
    const provider = await open({ allowAnyone: true });
    const identity = await signInThrough(provider, github, 'Ann');
    github.tokens.clear();
    expect(await provider.recheck(identity)).toBeUndefined();
  });
});

describe("GitHub's settings", () => {
  it.each([
    [{ hostname: '', teams: null }, 'github: anyone in the world could sign in; set organizations or teams'],
    [{ organizations: ['acme'], allowAnyone: true }, 'github.allowAnyone: contradicts'],
    [{ organizations: ['acme'], teams: ['acme/ops'] }, 'not both'],
    [{ teams: ['ops'] }, 'must be organization/team'],
    [{ hostname: 'GitHub.com' }, 'leave it out for github.com'],
    [{ hostname: 'https://git.corp.test' }, 'with no scheme'],
  ])('refuse %j', (settings, message) => expect(open(settings)).rejects.toThrow(message));

  it('need no limit when only known identities are looked up', async () => {
    expect((await open({}, { mappingMethod: 'lookup' })).shape).toBe('redirect');
  });
});

describe('an app whose tokens expire', () => {
  it('renews them, loses none to an outage, and ends the sign-in when GitHub will not renew', async () => {
    github.expiring = true;
    const provider = await open({ organizations: ['acme'] });
    const afterExpiry = (identity) => {
      github.tokens.clear();
      return provider.recheck(identity);
    };
    const first = await signInThrough(provider, github, 'Ann');
    github.fault = (url) => (url.pathname === '/user/teams' ? [502, {}] : undefined);
    const postponed = await afterExpiry(first);
    expect(await failureOf(provider.recheck(postponed))).toMatch(/^outage/);
    github.fault = undefined;
    ann.teams = ['Acme/dev'];
    const renewed = await afterExpiry(postponed);
    expect(renewed.groups).toEqual(['acme/dev']);
    github.refreshTokens.clear();
    expect(await afterExpiry(renewed)).toBeUndefined();
  });
});
