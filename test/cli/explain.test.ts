import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { SignIn } from '../../src/authority/local/records.js';
import { loadConfig } from '../../src/config/load.js';
import { question } from '../../src/proxy/explain.js';
import { RoleBinding } from '../../src/resources/kinds/rbac.js';
import { explainFromConfig } from '../../src/server/local/explain.js';
import { openStore } from '../../src/store/open.js';
import { accountObjects, bindingObject } from '../rbac/objects.js';
import { startApp } from '../support/app.js';
import { basic, request, Visitor } from '../support/client.js';
import { runPostern, startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';

const EXAMPLE = 'examples/rbac';
const example = (file) => readFileSync(join(EXAMPLE, file), 'utf8');

let postern;
let config;

beforeAll(async () => {
  const { url } = await startApp();
  const office = {
    url,
    host: 'office.test',
    rules: [{ methods: ['GET'], allow: { users: ['carol'], groups: ['ops'] } }],
  };
  postern = await startPostern(
    {
      listen: { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` },
      manifests: ['policy.yaml', 'shop.yaml'],
      upstreams: [{ ...parse(example('postern.yaml')).upstreams[0], url }, office],
    },
    {
      files: { 'shop.yaml': example('policy/shop.yaml'), 'users.htpasswd': example('users.htpasswd') },
      objects: [
        ...accountObjects('nosy', 'shop'),
        bindingObject('admin', 'ServiceAccount nosy', 'shop'),
        bindingObject('edti', 'User dave', 'shop'),
      ],
    },
  );
  config = await loadConfig({ args: ['--config', 'postern.yaml'], env: {}, cwd: postern.folder });
});

const explained = (user, method, url, more = {}) =>
  explainFromConfig(question.parse({ user, method, url, ...more }), config);

describe('an explanation', () => {
  it.each([
    [200, 'alice', 'POST', '/orders', 'Granted by RoleBinding "editors/shop" of ClusterRole "edit" to User "alice"'],
    [200, 'carol', 'POST', '/refunds/1?why=late', 'through the rule {APIGroups:["shop.example.com"]'],
    [403, 'alice', 'GET', '/Refunds/', 'since an app could read the path as lying there'],
    [403, 'bob', 'GET', '/refunds', 'Missing a binding to a role that allows it, such as Role "cashier"'],
    [400, 'bob', 'GET', '/public/../refunds', 'Cause its path has a "." or ".." segment'],
    [200, 'system:anonymous', 'GET', '/public/logo.png', 'Admits anyone'],
    [401, 'system:anonymous', 'GET', '/', 'Groups system:unauthenticated'],
    [403, 'bob', 'GET', 'http://office.test/', 'Admits the users carol; or the groups ops'],
    [403, 'carol', 'PUT', 'http://office.test/', 'Cause no rule of office.test/ matches'],
  ])('says %i, as the proxy does, for %s %s %s', async (status, user, method, url, finding) => {
    const { allowed, code = 200, findings } = await explained(user, method, url);
    const [, host = 'localhost', path] = /^(?:http:\/\/([^/]+))?(.*)/.exec(url);
    const real = await request(postern.url + path, {
      method,
      headers: { host, ...(!user.includes(':') && basic(user)) },
    });
    expect([allowed, code, real.status]).toEqual([status === 200, status, status]);
    expect(findings.flat().join(' ')).toContain(finding);
  });

  it.each([
    [false, 'dave', '/', {}, 'of ClusterRole "edti" to User "dave", but that role does not exist'],
    [true, 'dave', '/', { groups: ['dedicated-admins'] }, 'Granted by RoleBinding "dedicated-admins-project/shop"'],
    [true, 'system:serviceaccount:shop:reports', '/', {}, 'Groups system:serviceaccounts, system:serviceaccounts:shop'],
    [false, 'alice', '/', { scopes: ['user:info'] }, 'Missing a scope that covers it'],
    [false, 'carol', 'http://office.test', { scopes: ['role:view:shop'] }, 'Missing the scope user:full'],
  ])('allows (%s) %s at %s, supposing %j', async (expected, user, url, supposed, finding) => {
    const { allowed, findings } = await explained(user, 'get', url, supposed);
    expect(allowed).toBe(expected);
    expect(findings.flat().join(' ')).toContain(finding);
  });
});

describe('postern explain', () => {
  it('prints what the manual shows from a config alone, and makes no store', async () => {
    const [, command, shown] = /\$ postern (explain .*)\n([^`]*)/.exec(readFileSync('docs/access-control.md', 'utf8'));
    const { code, stdout } = await runPostern(command.split(' '));
    expect(stdout).toContain(shown);
    expect([code, existsSync(join(EXAMPLE, 'postern-data'))]).toEqual([1, false]);
  });

  const askServer = (...args) =>
    runPostern(['explain', '--kubeconfig', join(postern.folder, 'data/admin.kubeconfig'), ...args]);

  it("knows a running server's bindings, and the groups that a provider gave", async () => {
    await new Visitor().signIn(`${postern.url}/`, 'bob');
    const store = await openStore(join(postern.folder, 'data'));
    const [signIn] = await store.list(SignIn, { owner: 'bob' });
    await store.update(SignIn, { ...signIn, identity: { ...signIn.identity, groups: ['night-shift'] } });
    await store.create(RoleBinding, bindingObject('edit', 'Group night-shift', 'shop'));
    await store.close();
    await expect
      .poll(() => askServer('--user', 'bob', 'DELETE', '/orders/1'))
      .toMatchObject({ code: 0, stdout: expect.stringMatching(/^Allowed: DELETE.*to Group "night-shift"/s) });
  });

  it("is refused to a project's admin", async () => {
    const { code, stdout, stderr } = await askServer('--token', 'nosy-token', '--user', 'bob', 'GET', '/');
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toContain('cannot create resource "explanations"');
  });

  it('names every bad argument', async () => {
    const { code, stderr } = await runPostern(['explain', '--scope', 'read', 'FETCH', 'orders']);
    expect([code, stderr.match(/^postern: \S+/gm).join()]).toEqual([
      1,
      'postern: --user,postern: --scope,postern: METHOD,postern: URL',
    ]);
  });

  it('says so when no rule applies to a path', async () => {
    await expect(explained('bob', 'GET', '/oauth/healthz')).rejects.toThrow('Postern answers /oauth/healthz itself');
  });
});
