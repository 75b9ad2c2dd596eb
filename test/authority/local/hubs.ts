import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { stringify } from 'yaml';
import { answerOf, clientObject } from '../../oauth/world.js';
import { accountObjects, bearer } from '../../rbac/objects.js';
import { basic, request, Visitor } from '../../support/client.js';
import { asRoot, ME, newSession, newToken, ROOT_OBJECTS, statusOf } from '../../support/operations.js';
import { htpasswd, LOCAL_PROVIDER, launchPostern, manifest } from '../../support/postern.js';
import { folderWith } from '../../support/programs.js';

const USERS = 'user.openshift.io/v1';
const DEFAULT_PROJECT = '/api/v1/namespaces/default';
const userObject = (name) => ({ apiVersion: USERS, kind: 'User', metadata: { name } });
const mappingObject = (name, user) => ({
  ...{ apiVersion: USERS, kind: 'UserIdentityMapping', metadata: { name } },
  ...{ identity: { name }, user: { name: user } },
});
const PARTNERS = { name: 'partners', type: 'HTPasswd', htpasswd: { fileData: { file: 'partners.htpasswd' } } };
const [KEEPER, KEEPER_SECRET] = accountObjects('keeper', 'default');
const APPROVAL = {
  ...{ apiVersion: 'oauth.openshift.io/v1', kind: 'OAuthClientAuthorization', metadata: { name: 'erin:asks' } },
  ...{ clientName: 'asks', userName: 'erin', userUID: 'uid-of-erin', scopes: ['user:full'] },
};

const KEPT_OBJECTS = [
  ...ROOT_OBJECTS,
  KEEPER,
  userObject('david'),
  { ...userObject('erin'), metadata: { name: 'erin', uid: 'uid-of-erin' } },
  clientObject('stays', { respondWithChallenges: true }),
  clientObject('asks', { respondWithChallenges: true, grantMethod: 'prompt' }),
];
const REMOVED_OBJECTS = [
  userObject('carol'),
  mappingObject('local:dave', 'david'),
  clientObject('wiki', { respondWithChallenges: true }),
  APPROVAL,
  accountObjects('robot', 'default')[0],
  { ...KEEPER_SECRET, stringData: undefined },
];

export const until = (condition) => vi.waitUntil(condition, 30_000);

/** The files of a hub that has everything, and of one from which one thing of each kind has been taken. */
export function filesOf(settings, version: 'full' | 'reduced') {
  const isFull = version === 'full';
  const identityProviders = isFull ? [LOCAL_PROVIDER, PARTNERS] : [LOCAL_PROVIDER];
  const base = { publicUrl: 'http://127.0.0.1:1', listen: { http: '127.0.0.1:0' }, manifests: ['policy.yaml'] };
  return {
    'partners.htpasswd': htpasswd('pat'),
    'users.htpasswd': htpasswd('alice', 'carol', 'dave', 'erin', 'frank', ...(isFull ? ['bob'] : [])),
    // A User in a manifest hides the stored one of that name.
    'policy.yaml': manifest([...KEPT_OBJECTS, ...(isFull ? REMOVED_OBJECTS : [userObject('frank')])]),
    'postern.yaml': stringify({ ...base, identityProviders, ...settings }),
  };
}

/** A hub in a folder of its own, whose files can be switched between the two versions. */
export function hubWith(settings, version: 'full' | 'reduced' = 'full') {
  const folder = folderWith(filesOf(settings, version));
  const reloads = () => hub.logs().filter(({ msg }) => msg === 'reloaded').length;
  const hub = {
    folder,
    write(next) {
      for (const [name, text] of Object.entries(filesOf(settings, next))) writeFileSync(join(folder, name), text);
    },
    start: async () => Object.assign(hub, await launchPostern(['--config', 'postern.yaml'], { cwd: folder })),
    async reloadAs(next) {
      const before = reloads();
      hub.write(next);
      await until(() => reloads() >= before + (settings.workers ?? 1));
    },
    async restartAs(next) {
      await hub.stop('SIGKILL');
      hub.write(next);
      await hub.start();
    },
  };
  return hub;
}

async function authorize({ url }, name, query) {
  return answerOf(await request(`${url}/oauth/authorize?${new URLSearchParams(query)}`, { headers: basic(name) }));
}

/** Credentials, as headers, by what each depends on. Those under `kept` depend on nothing that is removed. */
export async function issueCredentials(hub) {
  const tokenFor = async (name, client_id) =>
    bearer((await authorize(hub, name, { client_id, response_type: 'token' })).access_token);
  const requested = async (account, spec = {}) =>
    bearer(
      (await asRoot(hub, 'POST', `${DEFAULT_PROJECT}/serviceaccounts/${account}/token`, { spec })).json().status.token,
    );
  // An approval counts only for an identity that has signed in before.
  await newSession(hub, 'erin');
  const pat = new Visitor();
  await pat.signIn(`${hub.url}/oauth/sign_in?idp=partners`, 'pat');
  const secret = (await asRoot(hub, 'GET', `${DEFAULT_PROJECT}/secrets/keeper-given`)).json();
  const removed = {
    'provider, session': { cookie: pat.cookie },
    'provider, token': bearer(await newToken(hub, 'pat')),
    client: await tokenFor('alice', 'wiki'),
    approval: await tokenFor('erin', 'asks'),
    account: await requested('robot'),
    'secret, own token': bearer(atob(secret.data.token)),
    'secret, bound token': await requested('keeper', { boundObjectRef: { kind: 'Secret', name: 'keeper-given' } }),
  };
  for (const [what, name] of Object.entries({ password: 'bob', user: 'carol', identity: 'dave', hidden: 'frank' })) {
    removed[`${what}, session`] = await newSession(hub, name);
    removed[`${what}, token`] = bearer(await newToken(hub, name));
  }
  const kept = {
    session: await newSession(hub, 'alice'),
    token: await tokenFor('alice', 'stays'),
    account: await requested('keeper'),
  };
  return { removed, kept };
}

async function acceptedAmong(hub, credentials) {
  const accepted = [];
  for (const [name, headers] of Object.entries(credentials)) {
    const status = await statusOf(hub, headers.cookie ? '/oauth/account' : ME, headers);
    if (status === 200) accepted.push(name);
    else expect(status).toBe(401);
  }
  return accepted;
}

export const expectAll = async (hub, credentials) =>
  expect(await acceptedAmong(hub, credentials)).toEqual(Object.keys(credentials));
export const expectNone = async (hub, credentials) => expect(await acceptedAmong(hub, credentials)).toEqual([]);

/** Removes things and puts them back, with no request in between. */
export async function expectToStayEnded(hub, changeTo, others = []) {
  const { removed, kept } = await issueCredentials(hub);
  const { code } = await authorize(hub, 'alice', { client_id: 'wiki', response_type: 'code' });
  for (const each of [hub, ...others]) await expectAll(each, { ...removed, ...kept });

  await changeTo('reduced');
  await changeTo('full');

  for (const each of [hub, ...others]) {
    await expectNone(each, removed);
    await expectAll(each, kept);
  }
  const form = { client_id: 'wiki', client_secret: 'wiki-secret', grant_type: 'authorization_code', code };
  expect((await request(`${hub.url}/oauth/token`, { form })).json().error).toBe('invalid_grant');
  await expectAll(hub, (await issueCredentials(hub)).removed);
}
