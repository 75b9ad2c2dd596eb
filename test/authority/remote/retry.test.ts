import { createServer } from 'node:http';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { startApp } from '../../support/app.js';
import { request, Visitor } from '../../support/client.js';
import { listen } from '../../support/programs.js';
import { bearer, startSidecar } from '../../support/sidecar.js';

const TOKEN_REVIEW = '/apis/authentication.k8s.io/v1/tokenreviews';
const ACCESS_REVIEW = '/apis/authorization.k8s.io/v1/subjectaccessreviews';
const USER_REVIEW = '/apis/authorization.openshift.io/v1/subjectaccessreviews';
const SELF = '/apis/user.openshift.io/v1/users/~';
const DISCOVERY = '/.well-known/oauth-authorization-server';
const REDEEM = '/oauth/token';

const json = (body) => (response) => response.end(JSON.stringify(body));
const status = (code, headers?) => (response) => response.writeHead(code, headers).end();
const drop = (response) => response.destroy();

describe('a sidecar whose API server fails for a moment', () => {
  let sidecar;
  /** For each path, the replies that come before the usual one. */
  let failures;
  let calls;
  let serial = 0;

  const callsTo = (path) => calls.filter((call) => call.path === path);
  const statusWith = async (token) => (await request(sidecar.url, bearer(token))).status;
  const newToken = () => `token-${++serial}`;
  async function signIn() {
    const visitor = new Visitor();
    const start = await visitor.fetch(`${sidecar.url}/oauth/start`);
    const state = new URL(start.headers.location).searchParams.get('state');
    return visitor.open(`${sidecar.url}/oauth/callback?${new URLSearchParams({ code: 'code', state })}`);
  }

  beforeAll(async () => {
    const server = createServer(async (incoming, response) => {
      await incoming.toArray();
      calls.push({ path: incoming.url, at: performance.now() });
      const usual = {
        [TOKEN_REVIEW]: { status: { authenticated: true, user: { username: `robot-${serial}` } } },
        [ACCESS_REVIEW]: { status: { allowed: true } },
        [USER_REVIEW]: { allowed: true },
        [SELF]: { metadata: { name: 'alice' } },
        [DISCOVERY]: { authorization_endpoint: `${url}/oauth/authorize`, token_endpoint: url + REDEEM },
        [REDEEM]: { access_token: `sha256~token-${serial}` },
      };
      const reply = failures[incoming.url]?.shift() ?? json(usual[incoming.url]);
      reply(response);
    });
    const url = `http://127.0.0.1:${await listen(server)}`;
    const review = '{"resource":"services","verb":"get"}';
    const args = [`--openshift-delegate-urls={"/":${review}}`, `--openshift-sar=${review}`];
    sidecar = await startSidecar({ url }, [...args, `--upstream=${(await startApp()).url}`]);
  });
  beforeEach(() => {
    [failures, calls] = [{}, []];
    serial++;
  });

  it('asks again at each step of a sign-in', async () => {
    failures = { [DISCOVERY]: [status(503)], [SELF]: [drop], [USER_REVIEW]: [status(429)] };
    expect((await signIn()).status).toBe(200);
    expect(Object.values(failures).flat()).toEqual([]);
  });

  it('sends a code only once, since a second try would revoke its token', async () => {
    failures = { [REDEEM]: [status(503)] };
    expect([(await signIn()).status, callsTo(REDEEM).length]).toEqual([500, 1]);
  });

  it('waits as long as Retry-After says', async () => {
    failures = { [TOKEN_REVIEW]: [status(429, { 'retry-after': '1' })] };
    expect(await statusWith(newToken())).toBe(200);
    const [first, second] = callsTo(TOKEN_REVIEW);
    expect(second.at - first.at).toBeGreaterThan(990);
  });

  it.each([TOKEN_REVIEW, ACCESS_REVIEW])('asks %s again after a 500 and a dropped connection', async (path) => {
    failures = { [path]: [status(500), drop] };
    expect([await statusWith(newToken()), callsTo(path).length]).toEqual([200, 3]);
  });

  it.each([
    ['four failures', Array(4).fill(status(502)), 4],
    ['a Retry-After past the bound', [status(429, { 'retry-after': '30' })], 1],
    ['a date past the bound', [status(503, { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() })], 1],
    ['a refusal of its own account', [status(403)], 1],
  ])('answers 503 after %s, and does not keep that', async (_, replies, attempts) => {
    const token = newToken();
    failures = { [TOKEN_REVIEW]: replies };
    expect([await statusWith(token), callsTo(TOKEN_REVIEW).length]).toEqual([503, attempts]);
    expect(await statusWith(token)).toBe(200);
  });

  it('does not keep a token review that met an error, and logs the error without the token', async () => {
    const token = newToken();
    failures = { [TOKEN_REVIEW]: [json({ status: { error: `the webhook timed out on ${token}` } })] };
    expect([await statusWith(token), await statusWith(token)]).toEqual([403, 200]);
    await expect.poll(sidecar.output).toContain('the webhook timed out on [token]');
  });

  it('does not keep an access review that met an error', async () => {
    const token = newToken();
    const undecided = { allowed: false, evaluationError: 'the cache is not ready' };
    failures = { [ACCESS_REVIEW]: [json({ status: undecided })], [USER_REVIEW]: [json(undecided)] };
    expect([await statusWith(token), await statusWith(token)]).toEqual([403, 200]);
    expect([(await signIn()).status, (await signIn()).status]).toEqual([403, 200]);
  });

  it.each([
    [TOKEN_REVIEW, { authenticated: false }],
    [ACCESS_REVIEW, { allowed: false }],
  ])('keeps a plain refusal from %s', async (path, refusal) => {
    const token = newToken();
    failures = { [path]: [json({ status: refusal })] };
    expect([await statusWith(token), await statusWith(token), callsTo(path).length]).toEqual([403, 403, 1]);
  });
});
