import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import { afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { openIdEntry } from '../../../../src/identity/providers/openid/entry.js';
import { createCA } from '../../../support/certificates.js';
import { hostedIssuer } from '../../../support/hosted-issuer.js';
import { fakeInternet } from '../../../support/internet.js';
import { CLIENT, createSigningKey, startOidc } from '../../../support/oidc.js';
import { failureOf, newAttempt, openProvider, POSTERN, signInThrough } from '../../../support/redirect-providers.js';
import { parseSetting, recordingTelemetry } from '../../../support/settings.js';

const claims = {
  preferredUsername: ['upn', 'preferred_username'],
  name: ['name'],
  email: ['email'],
  groups: ['groups'],
};
const now = () => Math.floor(Date.now() / 1000);
let oidc;
let provider;

const open = (settings = {}, env = {}, telemetry = undefined) =>
  openProvider(
    openIdEntry,
    { type: 'OpenID', openID: { ...CLIENT, issuer: oidc.issuer, extraScopes: ['profile'], claims, ...settings } },
    env,
    telemetry,
  );
const signIn = (through = provider) => signInThrough(through, oidc, 'u1');
const answer = (status, body) => (context) => Object.assign(context, { body, status });

beforeAll(async () => {
  oidc = await startOidc({ postern: POSTERN });
});
beforeEach(async () => {
  const u1 = { preferred_username: 'ann', name: 'Ann', email: 'ann@corp.test', email_verified: true, groups: ['ops'] };
  Object.assign(oidc, { accounts: { u1 }, tamper: {}, down: false, calls: [] });
  provider = await open();
});
afterEach(() => vi.useRealTimers());

describe('signing in through OpenID Connect', () => {
  it('yields the subject, with what UserInfo adds', async () => {
    const identity = { id: 'u1', preferredUsername: 'ann', fullName: 'Ann', email: 'ann@corp.test', groups: ['ops'] };
    expect(await signIn()).toMatchObject({ ...identity, sessionId: expect.any(String), recheckAfter: 3_600_000 });
  });

  it('asks with PKCE, the extra scopes and the extra parameters', async () => {
    const custom = await open({ extraAuthorizeParameters: { login_hint: 'a b' } });
    const asked = Object.fromEntries(new URL(await custom.begin(newAttempt())).searchParams);
    expect(asked).toMatchObject({ scope: 'openid profile', login_hint: 'a b', code_challenge_method: 'S256' });
  });

  it.each([
    ['another audience', { aud: 'account' }, /"aud".*got account, expected postern/],
    ['another issuer', { iss: 'https://inner.test' }, /got https:\/\/inner.test, expected http:\/\/127/],
    ['another nonce', { nonce: 'replayed' }, /"nonce"/],
    ['an expiry in the past', { exp: now() - 120 }, /"exp"/],
  ])('refuses an ID token with %s', async (_, changes, reason) => {
    oidc.changeIdToken(changes);
    const failure = await failureOf(signIn());
    expect(failure).toMatch(/^sign_in_refused/);
    expect(failure).toMatch(reason);
  });

  it.each([
    ['a stranger', (body) => createSigningKey().sign(body, { kid: oidc.key.publicJwk.kid }), /signature/],
    ['nobody', (body) => new UnsecuredJWT(body).encode(), /"alg"/],
    [
      'the client secret',
      (body) => new SignJWT(body).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(CLIENT.clientSecret)),
      /"alg"/,
    ],
  ])('refuses an ID token signed by %s', async (_, sign, reason) => {
    oidc.changeIdToken({}, { sign });
    expect(await failureOf(signIn())).toMatch(new RegExp(`^sign_in_refused.*${reason.source}`));
  });

  it('allows for a clock that is a little ahead', async () => {
    oidc.changeIdToken({ iat: now() + 5, nbf: now() + 5 });
    expect((await signIn()).id).toBe('u1');
  });

  it('fetches the keys again for a new key id, but not for each unknown one', async () => {
    await signIn();
    const next = createSigningKey();
    oidc.tamper['/jwks'] = answer(200, { keys: [next.publicJwk] });
    oidc.changeIdToken({}, next);
    expect((await signIn()).id).toBe('u1');
    oidc.changeIdToken({}, createSigningKey());
    expect(await failureOf(signIn())).toContain('no applicable key');
    expect(oidc.count('/jwks')).toBe(2);
  });

  it('searches for a new key again soon after a search that failed', async () => {
    await signIn();
    const next = createSigningKey();
    oidc.changeIdToken({}, next);
    oidc.tamper['/jwks'] = answer(503, {});
    expect(await failureOf(signIn())).toContain('503');
    oidc.tamper['/jwks'] = answer(200, { keys: [next.publicJwk] });
    await expect.poll(async () => (await signIn()).id, { timeout: 5000 }).toBe('u1');
  });

  it('tells a spent code from a wrong client secret', async () => {
    const attempt = newAttempt();
    const { searchParams } = await oidc.authorize(await provider.begin(attempt), 'u1');
    await provider.finish(attempt, searchParams);
    expect(await failureOf(provider.finish(attempt, searchParams))).toMatch(/invalid_grant.*already used/);
    expect(await failureOf(signIn(await open({ clientSecret: 'wrong' })))).toMatch(/invalid_client.*set up/);
  });

  it('sends the secret by Basic to a provider that takes nothing else', async () => {
    const strict = await startOidc({ postern: POSTERN, configuration: { clientAuthMethods: ['client_secret_basic'] } });
    strict.accounts = oidc.accounts;
    expect((await signInThrough(await open({ issuer: strict.issuer }), strict, 'u1')).id).toBe('u1');
  });

  it("prefers the ID token's claims, and does without a UserInfo that refuses", async () => {
    oidc.changeIdToken({ preferred_username: 'signed', groups: 'one, only' });
    expect(await signIn()).toMatchObject({ preferredUsername: 'signed', fullName: 'Ann', groups: ['one, only'] });
    oidc.tamper['/me'] = answer(401, 'no');
    expect(await signIn()).toMatchObject({ preferredUsername: 'signed', fullName: undefined });
  });

  it('refuses UserInfo about someone else', async () => {
    oidc.tamper['/me'] = answer(200, { sub: 'u2', groups: ['admins'] });
    expect(await failureOf(signIn())).toMatch(/^sign_in_refused: UserInfo describes another subject/);
  });

  it('waits for a UserInfo that is down only if it needs its claims', async () => {
    oidc.tamper['/me'] = answer(503, 'down');
    expect(await failureOf(signIn())).toMatch(/^outage.*\/me answered 503/);
    oidc.changeIdToken(oidc.accounts.u1);
    expect((await signIn()).groups).toEqual(['ops']);
  });

  it('never takes a pointer to the groups for no groups', async () => {
    delete oidc.accounts.u1.groups;
    oidc.changeIdToken({ _claim_names: { groups: 'src1' } });
    expect(await failureOf(signIn())).toMatch(/^sign_in_refused.*pointer.*more groups/);
  });
});

describe('finding the provider', () => {
  it('opens while it is down, backs off, and recovers', async () => {
    oidc.down = true;
    const early = await open();
    expect(await failureOf(early.begin(newAttempt()))).toMatch(/^outage.*openid-configuration answered 503/);
    oidc.down = false;
    await expect.poll(() => failureOf(early.probe())).toBe('no failure');
  });

  it('gives both values when the issuer differs', async () => {
    const failure = await failureOf((await open({ issuer: `${oidc.issuer}/` })).probe());
    expect(failure).toContain(`names the issuer "${oidc.issuer}", but the setting is "${oidc.issuer}/"`);
  });

  it('sends no secret to an endpoint without TLS', async () => {
    oidc.tamper['/.well-known/openid-configuration'] = ({ body }) => {
      body.token_endpoint = 'http://idp.test/token';
    };
    expect(await failureOf(provider.begin(newAttempt()))).toContain('token_endpoint: must start with https://');
  });

  it('trusts its own CA', async () => {
    const ca = createCA();
    const { issuer } = await startOidc({ postern: POSTERN, tls: ca.server() });
    expect(await failureOf((await open({ issuer })).probe())).toMatch(/^outage.*certificate/);
    expect(await failureOf((await open({ issuer, ca: { file: ca.certFile } })).probe())).toBe('no failure');
  });

  it('calls a back channel, and sends the browser to the public address', async () => {
    const issuer = 'https://public.test';
    const inner = await startOidc({ postern: POSTERN, issuer });
    inner.accounts = oidc.accounts;
    inner.tamper['/.well-known/openid-configuration'] = (context) => {
      context.body = JSON.parse(JSON.stringify(context.body).replaceAll(inner.url, issuer));
    };
    const { env, tunnels } = await fakeInternet({ 'elsewhere.test': () => {} });
    const split = await open({ issuer, backChannelURL: inner.url }, env);
    expect(await split.begin(newAttempt())).toMatch(/^https:\/\/public.test\/auth\?/);
    expect((await signInThrough(split, inner, 'u1')).groups).toEqual(['ops']);
    expect(tunnels).toEqual([]);
  });

  it("admits only the listed tenants of Entra ID's issuer template", async () => {
    const base = 'https://login.microsoftonline.com';
    const entra = hostedIssuer({
      issuer: `${base}/{tenantid}/v2.0`,
      authorization_endpoint: `${base}/organizations/oauth2/v2.0/authorize`,
      token_endpoint: `${base}/organizations/oauth2/v2.0/token`,
      jwks_uri: `${base}/organizations/discovery/v2.0/keys`,
    });
    const [ours, theirs] = ['a', 'b'].map((digit) => 'xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx'.replaceAll('x', digit));
    for (const tid of [ours, theirs]) entra.accounts[tid] = { tid, iss: `${base}/${tid}/v2.0`, upn: 'ann' };
    const { env, ca } = await fakeInternet({ 'login.microsoftonline.com': entra.handle });
    const settings = { issuer: `${base}/organizations/v2.0`, ca: { file: ca.certFile } };
    const listed = await open({ ...settings, tenants: [ours.toUpperCase()] }, env);
    expect(await signInThrough(listed, entra, ours)).toMatchObject({ preferredUsername: 'ann', email: undefined });
    expect(await failureOf(signInThrough(listed, entra, theirs))).toMatch(`${theirs}/v2.0", expected ${base}/${ours}`);
    expect(await failureOf((await open(settings, env)).probe())).toContain('no tenants are listed');
  });
});

describe('checking a sign-in again', () => {
  it('follows the groups, through refresh tokens that work once', async () => {
    let identity = await signIn();
    for (const groups of [['dev'], [], ['ops'], undefined]) {
      oidc.accounts.u1.groups = groups;
      identity = await provider.recheck(identity);
      expect(identity.groups).toEqual(groups ?? []);
    }
  });

  it('ends it when the account is gone, but not when the provider is down', async () => {
    const identity = await signIn();
    oidc.down = true;
    expect(await failureOf(provider.recheck(identity))).toMatch(/^outage.*answered 503/);
    Object.assign(oidc, { down: false, accounts: {} });
    expect(await provider.recheck(identity)).toBeUndefined();
  });

  it.each([
    ['invalid_request', /^no failure/],
    ['interaction_required', /^no failure/],
    ['invalid_client', /^outage/],
    ['temporarily_unavailable', /^outage/],
  ])('takes %s for the end of it only if that is about the person', async (error, outcome) => {
    const identity = await signIn();
    oidc.tamper['/token'] = answer(400, { error });
    const ended = provider.recheck(identity).then((still) => expect(still).toBeUndefined());
    expect(await failureOf(ended)).toMatch(outcome);
  });

  it('ends it when the new ID token is of another subject', async () => {
    const identity = await signIn();
    oidc.changeIdToken({ sub: 'u2' });
    expect(await provider.recheck(identity)).toBeUndefined();
  });

  it('keeps the groups for an hour while refreshes do not name them', async () => {
    oidc.tamper['/me'] = answer(401, 'no');
    oidc.changeIdToken(oidc.accounts.u1);
    const identity = await signIn();
    oidc.tamper['/token'] = ({ body }) => delete body.id_token;
    const kept = await provider.recheck(identity);
    expect(kept).toMatchObject({ preferredUsername: 'ann', email: 'ann@corp.test', groups: ['ops'] });
    vi.setSystemTime(Date.now() + 3_601_000);
    expect(await provider.recheck(kept)).toBeUndefined();
  });

  it('drops an address that is no longer verified', async () => {
    const identity = await signIn();
    oidc.accounts.u1.email_verified = false;
    expect((await provider.recheck(identity)).email).toBeUndefined();
  });

  it('saves the new refresh token when UserInfo fails halfway, and then reports the outage', async () => {
    const identity = await signIn();
    oidc.tamper['/me'] = answer(503, 'down');
    const postponed = await provider.recheck(identity);
    expect(await failureOf(provider.recheck(postponed))).toMatch(/^outage/);
    oidc.tamper = {};
    oidc.accounts.u1.groups = ['dev'];
    expect((await provider.recheck(postponed)).groups).toEqual(['dev']);
  });

  it('leaves a sign-in that has no refresh token as it is, and warns once', async () => {
    const telemetry = recordingTelemetry();
    provider = await open({}, {}, telemetry);
    delete oidc.accounts.u1.groups;
    oidc.tamper['/token'] = ({ body }) => delete body.refresh_token;
    const identity = await signIn();
    expect(await provider.recheck(identity)).toEqual({ ...identity, recheckAfter: undefined });
    await signIn();
    expect(telemetry.lines.map(({ msg }) => msg)).toEqual([expect.stringContaining('offline_access')]);
  });
});

describe('signing out', () => {
  it("ends the provider's session only on request", async () => {
    expect(await provider.signOutUrl(await signIn(), POSTERN)).toBeUndefined();
    const ending = await open({ endSession: true });
    const { searchParams } = new URL(await ending.signOutUrl(await signIn(ending), POSTERN));
    expect(searchParams.get('post_logout_redirect_uri')).toBe(POSTERN);
    expect(decodeJwt(searchParams.get('id_token_hint')).sub).toBe('u1');
  });

  const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
  const logoutToken = (changes, key = oidc.key) =>
    key.sign({ iss: oidc.issuer, aud: CLIENT.clientID, iat: now(), sub: 'u1', sid: 's1', events, ...changes });

  it('reads whom a logout token names, if the provider signed it', async () => {
    expect(await provider.verifyLogout(await logoutToken())).toEqual({ id: 'u1', sessionId: 's1' });
    expect(await failureOf(provider.verifyLogout(await logoutToken({}, createSigningKey())))).toMatch(/^bad_request/);
    expect(await failureOf(provider.verifyLogout('not a token'))).toMatch(/^bad_request/);
  });

  it.each([
    ['no event', { events: undefined }],
    ['a nonce', { nonce: 'n' }],
    ['nobody', { sub: undefined, sid: undefined }],
    ['another audience', { aud: 'other' }],
    ['an old date', { iat: now() - 3600 }],
  ])('refuses a logout token with %s', async (_, changes) => {
    expect(await failureOf(provider.verifyLogout(await logoutToken(changes)))).toMatch(/^bad_request/);
  });
});

describe('the settings', () => {
  it.each([
    [{ issuer: 'http://idp.test' }, 'openID.issuer: must start with https://'],
    [{ issuer: 'https://idp.test/.well-known/openid-configuration' }, 'must be the issuer itself'],
    [{ extraAuthorizeParameters: { state: 'x' } }, 'extraAuthorizeParameters.state: Postern decides'],
    [{ extraScopes: ['email profile'] }, 'must be one scope'],
    [{ claims: { group: ['groups'] } }, 'did you mean "groups"?'],
  ])('refuse %j', (settings, message) => expect(open(settings)).rejects.toThrow(message));

  it('are blamed when a scope is missing for the user name', async () => {
    const telemetry = recordingTelemetry();
    await signIn(await open({ extraScopes: [] }, {}, telemetry));
    expect(telemetry.lines.map(({ msg }) => msg)).toEqual([expect.stringContaining('try profile in extraScopes')]);
  });

  it('name a user by subject when no claims are given, with a warning', async () => {
    const warn = vi.fn();
    parseSetting(openIdEntry, { name: 'sso', type: 'OpenID', openID: { ...CLIENT, issuer: oidc.issuer } }, { warn });
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('named by their sub'));
    expect(await signIn(await open({ claims: undefined }))).toMatchObject({ preferredUsername: undefined, groups: [] });
  });
});
