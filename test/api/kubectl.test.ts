import { beforeAll, expect, it } from 'vitest';
import { bindingObject, RBAC, startApi } from '../support/api.js';
import { manifest } from '../support/postern.js';
import { describeWith } from '../support/programs.js';

describeWith(['kubectl'], 'kubectl', () => {
  let hub;
  let minor;
  /** What it printed. It must succeed, and warn of nothing. */
  const kubectl = async (words, input?) => {
    const { code, stdout, stderr } = await hub.kubectl(words, input);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    return stdout;
  };

  beforeAll(async () => {
    hub = await startApi();
    minor = Number.parseInt(JSON.parse(await kubectl('version --client -o json')).clientVersion.minor, 10);
    await kubectl('create namespace app');
  });

  it('creates, lists and describes a service account', async () => {
    await kubectl('-n app create sa robot');
    expect(await kubectl('-n app get sa')).toMatch(/^NAME +SECRETS +AGE\nbuilder +2 +\d+s\n(.*\n){2}robot +2 /);
    expect(await kubectl('-n app describe sa robot')).toMatch(/Tokens: +robot-token-\w{5}/);
  });

  it('creates roles, bindings and secrets, and asks what they allow', async () => {
    await kubectl('-n app create role reader --verb get --resource secrets --resource-name key');
    await kubectl('-n app create rolebinding reader --role reader --user bob');
    await kubectl('-n app create secret generic key --from-literal a=b');
    expect(await kubectl('-n app --as bob get secret key -o jsonpath={.data.a}')).toBe(btoa('b'));
    expect((await hub.kubectl('-n app --as bob auth can-i list secrets')).stdout).toMatch(/^no/);
    expect(await kubectl('-n app --as bob auth can-i --list')).toMatch(/secrets +\[\] +\[key\] +\[get\]/);
  });

  it('applies a file, and then removes what the file no longer says', async () => {
    const file = (secrets, user, service) =>
      manifest([
        {
          apiVersion: 'v1',
          kind: 'ServiceAccount',
          metadata: { name: 'applied' },
          secrets: secrets.map((name) => ({ name })),
        },
        bindingObject('applied', 'view', user, 'app'),
        {
          apiVersion: 'route.openshift.io/v1',
          kind: 'Route',
          metadata: { name: 'applied' },
          spec: { to: { name: service } },
        },
      ]);
    await kubectl('-n app apply -f -', file(['kept', 'dropped'], 'alice', 'old'));
    await kubectl('-n app apply -f -', file(['kept'], 'carol', 'new'));
    const read = async (root, plural) => (await hub.admin.get(`${root}/namespaces/app/${plural}/applied`)).body;
    const secrets = (await read('/api/v1', 'serviceaccounts')).secrets.map(({ name }) => name.replace(/-\w{5}$/, ''));
    expect(secrets).toEqual(['kept', 'applied-token', 'applied-dockercfg']);
    expect((await read(RBAC, 'rolebindings')).subjects).toMatchObject([{ name: 'carol' }]);
    expect((await read('/apis/route.openshift.io/v1', 'routes')).spec.to.name).toBe('new');
  });

  it('tries, annotates, patches and deletes an object', async () => {
    await kubectl('-n app create configmap settings --dry-run=server');
    await kubectl('-n app create configmap settings --from-literal a=1');
    await kubectl('-n app annotate configmap settings note=hello');
    await kubectl('-n app patch cm settings --type json -p [{"op":"move","from":"/data/a","path":"/data/b"}]');
    const path = '/api/v1/namespaces/app/configmaps/settings';
    expect((await hub.admin.get(path)).body).toMatchObject({
      metadata: { annotations: { note: 'hello' } },
      data: { b: '1' },
    });
    await kubectl('-n app delete configmap settings');
    expect((await hub.admin.get(path)).status).toBe(404);
  });

  it('gets a token, and learns whose it is', async () => {
    // An older kubectl lacks both commands, and makes their requests by hand.
    const raw = async (words) => JSON.parse(await kubectl(`create -f - --raw ${words}`, '{}'));
    const token =
      minor >= 28
        ? (await kubectl('-n app create token default')).trim()
        : (await raw('/api/v1/namespaces/app/serviceaccounts/default/token')).status.token;
    const review =
      minor >= 28
        ? JSON.parse(await kubectl(`--token ${token} auth whoami -o json`))
        : await raw(`/apis/authentication.k8s.io/v1/selfsubjectreviews --token ${token}`);
    expect(review.status.userInfo.username).toBe('system:serviceaccount:app:default');
  });
});
