import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { answerOf, clientObject } from '../../oauth/world.js';
import { accountObjects, bearer } from '../../rbac/objects.js';
import { basic, request, Visitor } from '../../support/client.js';
import { asRoot, ME, newSession, newToken, ROOT_OBJECTS, statusOf } from '../../support/operations.js';
import { htpasswd, LOCAL_PROVIDER, launchPostern, manifest, runPostern, startPostern } from '../../support/postern.js';
import { POSTGRES, startPostgres } from '../../support/postgres.js';
import { describeWith, folderWith } from '../../support/programs.js';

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

const until = (condition) => vi.waitUntil(condition, 30_000);

/** The files of a hub that has everything, and of one from which one thing of each kind has been taken. */
function filesOf(settings, version: 'full' | 'reduced') {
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
function hubWith(settings, version: 'full' | 'reduced' = 'full') {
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
async function issueCredentials(hub) {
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

const expectAll = async (hub, credentials) =>
  expect(await acceptedAmong(hub, credentials)).toEqual(Object.keys(credentials));
const expectNone = async (hub, credentials) => expect(await acceptedAmong(hub, credentials)).toEqual([]);

/** Removes things and puts them back, with no request in between. */
async function expectToStayEnded(hub, changeTo, others = []) {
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

describe('on SQLite, what is removed and put back', () => {
  it('revives nothing after two reloads, in any worker', async () => {
    const hub = await hubWith({ store: 'data', workers: 2 }).start();
    await expectToStayEnded(hub, hub.reloadAs);
  });

  it('revives nothing after two restarts', async () => {
    const hub = await hubWith({ store: 'data' }).start();
    await expectToStayEnded(hub, hub.restartAs);
    expect(await hub.stop('SIGINT')).toMatchObject({ code: 0 });
  });

  it('ends nothing if only a failed reload, check, explain and export have seen the removal', async () => {
    const hub = await hubWith({ store: 'data' }).start();
    const { removed } = await issueCredentials(hub);
    const reduced = filesOf({ store: 'data', upstreems: [] }, 'reduced')['postern.yaml'];
    writeFileSync(join(hub.folder, 'postern.yaml'), reduced);
    await until(() => hub.output().includes('a changed file is broken'));
    await hub.stop('SIGINT');
    hub.write('reduced');
    const run = (...args) => runPostern([...args, '--config', 'postern.yaml'], { cwd: hub.folder });
    expect(await run('check', '--connect')).toMatchObject({ code: 0 });
    expect(await run('export')).toMatchObject({ code: 0 });
    const explained = await run('explain', '--user', 'alice', 'GET', '/');
    expect(explained.stdout + explained.stderr).toContain('upstream');
    await hub.restartAs('full');
    await expectAll(hub, removed);
  });
});

describeWith(POSTGRES, 'on PostgreSQL', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  const twoHubs = async (...versions) => {
    const store = await postgres.newDatabase();
    return versions.map((version) => hubWith({ store }, version));
  };

  it("one replica's reload ends what it removes on the other too", async () => {
    const [one, two] = await Promise.all((await twoHubs('full', 'full')).map((hub) => hub.start()));
    await expectToStayEnded(one, one.reloadAs, [two]);
  });

  it('replicas that restart one by one end what they all lack', async () => {
    const [one, two] = await Promise.all((await twoHubs('full', 'full')).map((hub) => hub.start()));
    const restartBoth = async (version) => {
      await one.restartAs(version);
      await two.restartAs(version);
    };
    await expectToStayEnded(one, restartBoth, [two]);
  });

  it('a replica that starts beside an old one ends what it lacks once the old one has gone', async () => {
    const [old, next] = await twoHubs('full', 'reduced');
    const { removed, kept } = await issueCredentials(await old.start());
    await next.start();
    await expectAll(old, removed);
    await old.stop('SIGINT');
    await until(() => next.output().includes('their provider was removed'));
    await next.reloadAs('full');
    await expectNone(next, removed);
    await expectAll(next, kept);
  });

  it('a replica that has yet to get an addition does not end its sessions', async () => {
    const [old, next] = await twoHubs('reduced', 'full');
    await old.start();
    const { removed: added } = await issueCredentials(await next.start());
    await expectNone(old, added);
    writeFileSync(join(old.folder, 'users.htpasswd'), htpasswd('alice', 'carol', 'dave', 'erin'));
    await until(() => old.output().includes('"reloaded"'));
    const { 'hidden, session': _, 'hidden, token': __, ...untouched } = added;
    await expectAll(next, untouched);

    await old.restartAs('reduced');
    await expectAll(next, added);
  });
});

describe.concurrent('a session that has ended by a limit', () => {
  it.each([
    ['idleTimeout', 'reload'],
    ['maxAge', 'restart'],
  ])('stays ended when %s is raised again by a %s', async (limit, how) => {
    const postern = await startPostern();
    async function setLimit(value) {
      const changes = { session: { [limit]: value } };
      if (how === 'reload') return postern.reconfigure(changes);
      await postern.stop('SIGKILL');
      writeFileSync(join(postern.folder, 'postern.yaml'), stringify({ ...postern.config, ...changes }));
      await postern.restart();
    }
    const ended = await newSession(postern, 'alice');
    await setLimit('2h');
    await expectAll(postern, { ended });
    await setLimit('1s');
    await sleep(1000);
    await setLimit('1h');
    await expectNone(postern, { ended });
  });
});
