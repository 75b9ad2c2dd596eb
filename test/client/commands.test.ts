import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { bindingObject, RBAC, startApi } from '../support/api.js';
import { groupObject, manifest, runPostern } from '../support/postern.js';
import { folderWith } from '../support/programs.js';
import { runInProcess } from './in-process.js';

const MAPS = '/api/v1/namespaces/app/configmaps';

let hub;
let token;
const built = (words, options = {}) =>
  runPostern(words.split(' '), { ...options, env: { KUBECONFIG: hub.kubeconfig } });
/** On the hub's plain listener, since discovery opens a dozen connections and handshakes would take most of the time. */
const postern = (words) =>
  runInProcess([...words.split(' '), '--kubeconfig', hub.kubeconfig, '--server', hub.url, '--token', token]);
const apply = (...objects) => postern(`apply -f ${folderWith({ 'a.yaml': manifest(objects) })}`);
const configMap = (name, data, namespace = 'app') => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { name, namespace },
  data,
});

beforeAll(async () => {
  const app = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'app' } };
  hub = await startApi(
    {},
    { objects: [app, groupObject('ops', ['carol']), bindingObject('declared', 'view', 'dana', 'app')] },
  );
  await hub.admin.create('/apis/user.openshift.io/v1/groups', groupObject('roots', ['root']));
  const subjects = [{ kind: 'Group', name: 'roots' }];
  await hub.admin.create(`${RBAC}/clusterrolebindings`, {
    ...bindingObject('roots', 'cluster-admin', 'root'),
    subjects,
  });
  ({ token } = await hub.as('root'));
});

describe('apply', () => {
  it('creates a project before what is in it, from a file in UTF-16, and delete undoes it', async () => {
    const objects = [
      configMap('inner', {}, 'late'),
      { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'late' } },
    ];
    const cwd = folderWith({
      'policy/a.yaml': Buffer.from(`\uFEFF${manifest(objects).replaceAll('\n', '\r\n')}`, 'utf16le'),
    });
    expect((await built('apply -f policy', { cwd })).stdout).toBe('namespace/late created\nconfigmap/inner created\n');
    expect((await built('delete -f policy', { cwd })).stdout).toBe('configmap/inner deleted\nnamespace/late deleted\n');
    expect((await hub.admin.get('/api/v1/namespaces/late')).status).toBe(404);
  });

  it('removes what the file no longer says, and keeps what was set in another way', async () => {
    await apply(configMap('changed', { kept: '1', dropped: '2' }), configMap('same', { a: '1' }));
    await hub.admin.patch(`${MAPS}/changed`, { data: { foreign: '3' } });
    expect((await apply(configMap('changed', { kept: '4' }), configMap('same', { a: '1' }))).stdout).toBe(
      'configmap/changed configured\nconfigmap/same unchanged\n',
    );
    expect((await hub.admin.get(`${MAPS}/changed`)).body.data).toEqual({ kept: '4', foreign: '3' });
  });

  it("removes a key that has left a secret's stringData", async () => {
    const secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'keys', namespace: 'app' } };
    await apply({ ...secret, stringData: { kept: '1', dropped: '2' } });
    await apply({ ...secret, stringData: { kept: '3' } });
    expect((await hub.admin.get('/api/v1/namespaces/app/secrets/keys')).body.data).toEqual({ kept: btoa('3') });
  });

  it('calls an account unchanged, though the server adds to the secrets that its file lists', async () => {
    const metadata = { name: 'linked', namespace: 'app' };
    const account = { apiVersion: 'v1', kind: 'ServiceAccount', metadata, secrets: [{ name: 'keys' }] };
    await apply(account);
    expect((await apply(account)).stdout).toBe('serviceaccount/linked unchanged\n');
  });

  it('sends nothing if a file has a fault, and goes on past an object that the server refuses', async () => {
    const good = configMap('good', {});
    const unread = await built('apply -f -', { input: manifest([good, { ...good, kind: 'Pod' }]) });
    expect(unread).toMatchObject({ code: 1, stderr: 'postern: standard input:8: the server has no kind Pod\n' });
    const refused = await apply(groupObject('ops', []), good);
    expect(refused).toMatchObject({
      code: 1,
      stdout: 'configmap/good created\n',
      stderr: expect.stringContaining('policy.yaml'),
    });
  });
});

describe('get and describe', () => {
  it('print a table, or whole objects', async () => {
    expect((await postern('get sa -A --field-selector metadata.name=builder')).stdout).toMatch(
      /^NAMESPACE +NAME +SECRETS +AGE\napp +builder +2 /,
    );
    expect(parse((await built('get group/ops -o yaml')).stdout).users).toEqual(['carol']);
    expect((await postern('get usres')).stderr).toBe(
      'postern: the server has no kind "usres"; did you mean "users"?\n',
    );
  });

  it("show events, but neither a secret's value nor another user's control codes", async () => {
    await hub.admin.create('/api/v1/namespaces/app/secrets', {
      metadata: { name: 'key' },
      stringData: { a: 'hunter2' },
    });
    const event = { metadata: { name: 'e' }, involvedObject: { kind: 'Secret', name: 'key' }, message: 'look\x1b[2J' };
    await hub.admin.create('/api/v1/namespaces/app/events', event);
    const { stdout } = await built('describe secret key -n app');
    expect(stdout).toMatch(/Data:\n {2}a: 7 bytes\nEvents:\n.*\n.*Secret\/key +look\uFFFD\[2J/);
  });
});

it('delete takes no empty name for the whole collection', async () => {
  expect((await postern('delete sa/ -n app')).stderr).toContain('"" cannot be the name of an object');
});

describe('policy', () => {
  const holders = async (role) =>
    (await hub.admin.get(`${RBAC}/namespaces/app/rolebindings`)).body.items
      .filter(({ roleRef }) => roleRef.name === role)
      .flatMap(({ subjects }) => subjects.map(({ kind, name }) => `${kind} ${name}`));

  it('gives roles to users, accounts and groups, says who can, and takes them away', async () => {
    await postern('policy add-role-to-user edit alice bob -z builder -n app');
    await postern('policy add-role-to-group edit ops -n app');
    expect((await postern('policy who-can create sa -n app')).stdout).toMatch(
      /^Users: +alice\n +bob\n +system:admin\n +system:serviceaccount:app:builder\nGroups: .*\bops\b/s,
    );
    await postern('policy remove-role-from-user edit bob system:serviceaccount:app:builder -n app');
    expect(await holders('edit')).toEqual(['User alice', 'Group ops']);
    await postern('policy remove-group ops -n app');
    expect(await holders('edit')).toEqual(['User alice']);
  });

  it("says who can impersonate users, which is a right in the core group and not in the users' own", async () => {
    const rules = [{ verbs: ['impersonate'], apiGroups: [''], resources: ['users'] }];
    await hub.admin.create(`${RBAC}/clusterroles`, { metadata: { name: 'helpdesk' }, rules });
    await hub.admin.create(`${RBAC}/clusterrolebindings`, bindingObject('helpdesk', 'helpdesk', 'helen'));
    expect((await built('policy who-can impersonate users --cluster-wide')).stdout).toMatch(/^Users: +helen\n/);
  });

  it('removes a user from all that it can, and fails naming the manifest that still binds them', async () => {
    await hub.admin.create(`${RBAC}/namespaces/app/rolebindings`, bindingObject('stored', 'admin', 'dana', 'app'));
    expect(await postern('policy remove-user dana -n app')).toMatchObject({
      code: 1,
      stdout: 'Took admin from dana in app.\n',
      stderr: expect.stringContaining('policy.yaml'),
    });
  });
});

it('token prints one for a service account, and nothing else', async () => {
  const { stdout } = await built('token builder -n app --duration 20m');
  const { exp, iat } = JSON.parse(Buffer.from(stdout.split('.')[1], 'base64url').toString());
  expect(exp - iat).toBe(1200);
  const self = await hub.withToken(stdout.trim()).get('/apis/user.openshift.io/v1/users/~');
  expect(self.body.metadata.name).toBe('system:serviceaccount:app:builder');
});

it('a command explains its flags, and suggests one for a misspelling', async () => {
  expect((await postern('get --help')).stdout).toMatch(
    /Usage:\n {2}postern get KIND.*-o, --output FORMAT.*--kubeconfig FILE/s,
  );
  expect((await postern('get sa --namspace app')).stderr).toBe(
    'postern: unknown flag --namspace; did you mean "namespace"?\n',
  );
});
