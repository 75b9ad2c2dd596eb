import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { startApi } from '../support/api.js';
import { request, Visitor } from '../support/client.js';
import { POSTERN, runPostern } from '../support/postern.js';
import { folderWith, launch } from '../support/programs.js';
import { runInProcess } from './in-process.js';

let hub;
let server;

/** A person's command line, with a kubeconfig of its own. */
function terminal(files = {}) {
  const path = join(folderWith(files), 'config');
  const postern = (args, input?) =>
    input ? runPostern(args, { input, env: { KUBECONFIG: path } }) : runInProcess([...args, '--kubeconfig', path]);
  const config = () => parse(readFileSync(path, 'utf8'));
  return { path, postern, config, token: () => config().users.at(-1).user.token };
}
const statusWith = async (token) => (await hub.withToken(token).get('/apis/user.openshift.io/v1/users/~')).status;

beforeAll(async () => {
  hub = await startApi();
  server = [hub.origin, '--certificate-authority', join(hub.folder, 'data/ca.crt')];
});

it('signs in with a password, keeps the rest of the kubeconfig, and signs out', async () => {
  const other = { name: 'other', user: { exec: { command: 'plugin' } } };
  const { postern, path, config, token } = terminal({
    config: stringify({ users: [other], preferences: { colors: true } }),
  });
  expect((await postern(['login', ...server, '-u', 'alice'], 'alice-secret\r\n')).stdout).toContain('as alice');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(config()).toMatchObject({ users: [other, {}], preferences: { colors: true } });
  const issued = token();
  expect(await statusWith(issued)).toBe(200);

  expect((await postern(['sign-out'])).code).toBe(0);
  expect([await statusWith(issued), token()]).toEqual([401, undefined]);
});

it('says what is wrong, and writes nothing, when it cannot sign in', async () => {
  const { postern, path } = terminal();
  const failure = async (...args) => (await postern(['login', ...args])).stderr;
  expect(await failure(...server, '-u', 'alice', '-p', 'wrong')).toBe('postern: the user name or password is wrong\n');
  expect(await failure(hub.origin, '--token', 'x')).toContain('Pass --certificate-authority');
  expect(await failure('http://plain.test', '--token', 'x')).toContain('must start with https://');
  expect(existsSync(path)).toBe(false);
});

it('signs in with a token, which it then sends to no other server', async () => {
  const { postern } = terminal();
  await postern(['login', ...server, '--token', '-'], `${(await hub.as('tom')).token}\n`);
  expect((await postern(['whoami'])).stdout).toBe('tom\n');
  expect((await postern(['whoami', '--server', hub.url])).stderr).toContain('you are not signed in');
});

it('signs in with a browser, and ignores a callback that it did not start', async () => {
  const { path, token } = terminal();
  const env = { ...process.env, KUBECONFIG: path, BROWSER: 'true' };
  const login = launch(process.execPath, [POSTERN, 'login', ...server, '--web'], { env });
  await expect.poll(login.output).toMatch(/http\S+\n/);
  const url = new URL(/http\S+/.exec(login.output())[0]);
  expect((await request(`${url.searchParams.get('redirect_uri')}?code=planted&state=guess`)).status).toBe(404);
  expect((await new Visitor().signIn(url.href, 'bob')).text).toContain('go back to the terminal');
  expect((await login.exited).stdout).toContain('as bob');
  expect(await statusWith(token())).toBe(200);
});

it("ends all of a user's sessions and tokens for an administrator, and nobody else's", async () => {
  const browser = new Visitor();
  await browser.signIn(`${hub.url}/oauth/sign_in`, 'carol');
  const signedIn = async () => (await browser.fetch(`${hub.url}/oauth/sign_out`)).text.includes('carol');
  const [carol, dan] = [await hub.as('carol'), await hub.as('dan')];
  expect((await dan.post('/apis/user.openshift.io/v1/users/carol/signout', {})).status).toBe(403);
  expect(await signedIn()).toBe(true);

  const { stdout } = await runPostern(['sign-out', 'carol', '--kubeconfig', hub.kubeconfig]);
  expect(stdout).toBe('Signed out carol. Sessions ended: 1. Tokens ended: 1.\n');
  expect([await signedIn(), await statusWith(carol.token), await statusWith(dan.token)]).toEqual([false, 401, 200]);
  expect((await dan.post('/apis/user.openshift.io/v1/users/dan/signout', {})).body.status.tokens).toBe(1);
});
