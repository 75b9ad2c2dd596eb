import { beforeAll, describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { MutatingWebhookConfiguration } from '../../../src/admission/webhooks/configuration.js';
import { matchesSelector } from '../../../src/rbac/selector.js';
import { applyJsonPatch } from '../../../src/resources/json-patch.js';
import { startPostern } from '../../support/postern.js';
import { freePort } from '../../support/programs.js';
import { parseSetting } from '../../support/settings.js';
import { callApi, example } from '../api.js';
import { constraintWith, podWith } from './pods.js';

const CONSTRAINTS = '/apis/security.openshift.io/v1/securitycontextconstraints';
const CONTROLLER = { username: 'system:serviceaccount:kube-system:daemon-set-controller' };
const documents = (text) => parseAllDocuments(text).map((document) => document.toJS());
const clusterHooks = documents(example('cluster/webhooks.yaml').replaceAll('CA_BUNDLE', '""'));
const { pathname, host } = new URL(clusterHooks[0].webhooks[0].clientConfig.url);

let postern;
let token;

beforeAll(async () => {
  const files = Object.fromEntries(['policy/shop.yaml', 'policy/cluster-access.yaml'].map((it) => [it, example(it)]));
  const listen = { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` };
  postern = await startPostern({ ...parse(example('postern.yaml')), listen }, { files });
  const secret = await callApi(postern, 'GET', '/api/v1/namespaces/openshift-infra/secrets/kube-apiserver');
  token = atob(secret.json().data.token);
});

function reviewOf(object, fields) {
  const resource = { group: '', version: 'v1', resource: 'pods' };
  const userInfo = { username: 'alice', groups: ['system:authenticated'] };
  const request = { uid: 'u-1', operation: 'CREATE', resource, namespace: 'shop', userInfo, object, oldObject: null };
  return { apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', request: { ...request, ...fields } };
}

/** The response, with `pod` as the cluster would store it. */
async function admit(object, fields) {
  const reply = await callApi(postern, 'POST', `${pathname}?timeout=10s`, reviewOf(object, fields), { token });
  expect(reply.json()).toMatchObject({ apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview' });
  const { response } = reply.json();
  const pod = applyJsonPatch(object, response.patch ? JSON.parse(atob(response.patch)) : []);
  return { ...response, pod, scc: pod?.metadata?.annotations?.['openshift.io/scc'] };
}

describe('POST /admission/scc', () => {
  it('answers with a patch that sets the defaults and names the constraint', async () => {
    const response = await admit(podWith());
    expect(response).toMatchObject({ uid: 'u-1', allowed: true, patchType: 'JSONPatch', scc: 'restricted' });
    expect(response.pod.spec.securityContext).toEqual({ fsGroup: 1e9, seLinuxOptions: { level: 's0:c1,c0' } });
    expect(response.pod.spec.containers[0].securityContext.runAsUser).toBe(1e9);
    // Only so can it serve as a validating webhook too.
    expect(await admit(response.pod)).not.toHaveProperty('patch');
  });

  it('refuses with the fields that failed, and records that', async () => {
    const { allowed, status, patch } = await admit(parse(example('root-pod.yaml')));
    expect([allowed, status.code, patch]).toEqual([false, 403, undefined]);
    expect(status.message).toMatch(/"restricted": \[spec\.hostPID: .*securityContext\.runAsUser: /);
    await expect
      .poll(postern.logs)
      .toContainEqual(expect.objectContaining({ reason: status.message, podUser: 'alice' }));
  });

  it("judges by the pod's creator and service account, never by the caller", async () => {
    const { template } = documents(example('workloads.yaml'))[1].spec;
    expect((await admit(template, { userInfo: CONTROLLER })).scc).toBe('host-logs');
    expect((await admit(template, { userInfo: CONTROLLER, namespace: 'other' })).allowed).toBe(false);
    const userInfo = { username: 'root', groups: ['system:cluster-admins'] };
    expect((await admit(podWith(), { userInfo })).scc).toBe('anyuid');
    const askedByAdmin = await callApi(postern, 'POST', pathname, reviewOf(podWith({}, { privileged: true })));
    expect(askedByAdmin.json().response.allowed).toBe(false);
  });

  it('lists the defaults, and follows constraints that are made and deleted through the API', async () => {
    const { items } = (await callApi(postern, 'GET', CONSTRAINTS)).json();
    const names = 'anyuid host-logs hostaccess hostmount-anyuid hostnetwork nonroot privileged restricted';
    expect(items.map(({ metadata }) => metadata.name).join(' ')).toBe(names);
    await callApi(postern, 'POST', CONSTRAINTS, constraintWith({ allowHostIPC: true, users: ['alice'] }));
    expect((await admit(podWith({ hostIPC: true }))).scc).toBe('custom');
    await callApi(postern, 'DELETE', `${CONSTRAINTS}/custom`);
    expect((await admit(podWith({ hostIPC: true }))).allowed).toBe(false);
  });

  it('checks updates and ephemeral containers, but lets a controller release any pod', async () => {
    const { pod } = await admit(podWith());
    const change = (oldObject, part, fields, subResource) =>
      admit(
        { ...oldObject, [part]: { ...oldObject[part], ...fields } },
        { operation: 'UPDATE', oldObject, subResource },
      );
    const debug = (securityContext) =>
      change(pod, 'spec', { ephemeralContainers: [{ name: 'debug', securityContext }] }, 'ephemeralcontainers');
    expect((await debug()).pod.spec.ephemeralContainers[0].securityContext.runAsUser).toBe(1e9);
    expect((await debug({ privileged: true })).status.message).toContain('ephemeralContainers[0].securityContext.priv');

    const powerful = podWith({ hostPID: true });
    expect((await change(pod, 'metadata', { labels: { a: 'b' } })).allowed).toBe(true);
    expect((await change(powerful, 'spec', { containers: [{ name: 'app', image: 'x' }] })).allowed).toBe(false);
    expect((await change(powerful, 'metadata', { finalizers: [], ownerReferences: [] })).allowed).toBe(true);
  });

  it('passes what cannot change a pod, untouched', async () => {
    const resource = { group: 'apps', version: 'v1', resource: 'deployments' };
    for (const fields of [{ operation: 'DELETE' }, { operation: 'UPDATE', subResource: 'status' }, { resource }]) {
      expect(await admit(null, fields)).toMatchObject({ allowed: true, pod: null });
    }
  });

  it.each([
    [podWith({ hostPID: 'no' }), {}, 'object.spec.hostPID: expected true or false'],
    [podWith({ containers: [] }), {}, 'object.spec.containers: must not be empty'],
    [null, {}, 'object: expected a mapping'],
    [podWith(), { namespace: '' }, 'namespace: must be'],
    [podWith(), { operation: 'UPDATE' }, 'oldObject: is required'],
  ])('refuses a malformed pod by its field: %#', async (pod, fields, message) => {
    const status = { code: 400, message: expect.stringContaining(message) };
    expect(await admit(pod, fields)).toMatchObject({ allowed: false, status });
  });

  it('refuses every pod in a namespace with a malformed annotation, and names it', async () => {
    const metadata = { name: 'broken', annotations: { 'openshift.io/sa.scc.supplemental-groups': '5-1' } };
    await callApi(postern, 'POST', '/api/v1/namespaces', { apiVersion: 'v1', kind: 'Namespace', metadata });
    const { status } = await admit(podWith(), { namespace: 'broken' });
    expect(status.message).toContain('openshift.io/sa.scc.supplemental-groups: a block must hold at least one id');
  });

  it('needs a caller who is signed in with no scopes, and an AdmissionReview', async () => {
    const send = (body, options) => callApi(postern, 'POST', pathname, body, options);
    const scoped = { 'impersonate-user': 'bob', 'impersonate-extra-scopes.authorization.openshift.io': 'user:info' };
    expect((await send(reviewOf(podWith()), { token: null })).status).toBe(401);
    expect((await send(reviewOf(podWith()), { token: 'sha256~wrong' })).status).toBe(401);
    expect((await send(reviewOf(podWith()), { headers: scoped })).status).toBe(403);
    const reply = await send(reviewOf(podWith(), { uid: undefined }));
    expect([reply.status, reply.json().message]).toEqual([400, expect.stringContaining('request.uid: is required')]);
  });

  it('gives namespaces ranges that differ, and that outlast a crash', async () => {
    const given = async (namespace) => (await admit(podWith(), { namespace })).pod.spec.securityContext;
    const before = await Promise.all(['shop', 'a', 'b', 'c'].map(given));
    await postern.restart('SIGKILL');
    const all = [await given('d'), ...before];
    expect(await Promise.all(['shop', 'a', 'b', 'c'].map(given))).toEqual(before);
    expect(new Set(all.map(({ fsGroup }) => Math.floor(fsGroup / 10_000))).size).toBe(5);
    expect(new Set(all.map(({ seLinuxOptions }) => seLinuxOptions.level)).size).toBe(5);
  });
});

describe("the example's files for the cluster", () => {
  it.each(clusterHooks)("have a $kind that covers pods outside the cluster's own namespaces", (configuration) => {
    const [webhook] = parseSetting(MutatingWebhookConfiguration.schema, configuration).webhooks;
    const covers = (name) => matchesSelector(webhook.namespaceSelector, { 'kubernetes.io/metadata.name': name });
    expect(['kube-system', 'kube-public', 'kube-node-lease', 'default'].filter(covers)).toEqual(['default']);
    expect(webhook.rules[0].resources).toEqual(['pods', 'pods/ephemeralcontainers']);
    expect(webhook.failurePolicy).toBe('Fail');
  });

  it("send the token to Postern's address, from both kinds of webhook", () => {
    expect(parse(example('postern.yaml')).listen.api).toBe(host);
    expect(parse(example('cluster/postern.kubeconfig')).users[0].name).toBe(host);
    const files = parse(example('cluster/admission.yaml')).plugins.map((it) => it.configuration.kubeConfigFile);
    expect(files).toEqual(Array(2).fill('/etc/kubernetes/postern.kubeconfig'));
  });
});
