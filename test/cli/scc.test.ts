import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEFAULT_CONSTRAINTS } from '../../src/admission/scc/defaults.js';
import { constraintWith, podWith } from '../admission/scc/pods.js';
import { groupObject, manifest, runPostern } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

const example = (name) => resolve('examples/admission', name);

function review(args, files = {}, options = {}) {
  return runPostern(['scc', 'review', ...args], { cwd: folderWith(files), ...options });
}

async function reports(objects, policy = [], args = []) {
  const files = { 'in.yaml': manifest(objects), 'policy/all.yaml': manifest(policy) };
  const { stdout, stderr } = await review(['-f', 'in.yaml', '--manifests', 'policy', '-o=json', ...args], files);
  expect(stderr).toBe('');
  return JSON.parse(stdout).reports;
}

const workload = (kind, fields) => ({ apiVersion: 'v1', kind, metadata: { name: 'web' }, ...fields });

describe.concurrent('postern scc review', () => {
  it("prints the constraint and the defaults for the example's workloads, and leaves no file behind", async () => {
    const cwd = folderWith();
    const args = ['-f', example('workloads.yaml'), '--manifests', example('policy')];
    const { code, stdout } = await review(args, {}, { cwd });
    expect(stdout).toContain('Deployment shop/web: admitted by restricted\n');
    expect(stdout).toContain('  spec.template.spec.containers[0].securityContext.runAsUser: 1000000000\n');
    expect(stdout).toContain('DaemonSet shop/logs: admitted by host-logs\n');
    expect(code).toBe(0);
    expect(readdirSync(cwd)).toEqual([]);
  });

  it('holds a local grant to its namespace, and exits 1 if any workload is refused', async () => {
    const args = ['-f', example('workloads.yaml'), '--manifests', example('policy'), '-n', 'other'];
    const { code, stdout } = await review(args);
    expect(stdout).toContain('Deployment other/web: admitted by restricted\n');
    expect(stdout).toContain('DaemonSet other/logs: refused\n');
    expect(code).toBe(1);
  });

  it("lists each of a user's constraints that was tried, with its fields, reading UTF-16 from a pipe", async () => {
    const policy = [groupObject('dev', ['alice']), constraintWith({ groups: ['dev'] })];
    const input = Buffer.from(
      `\uFEFF${readFileSync(example('root-pod.yaml'), 'utf8').replaceAll('\n', '\r\n')}`,
      'utf16le',
    );
    const args = ['-f', '-', '--user', 'alice', '--manifests', 'policy.yaml'];
    const { stdout } = await review(args, { 'policy.yaml': manifest(policy) }, { input });
    expect(stdout.split('\n')).toEqual([
      'Pod shop/root: refused',
      "  restricted: spec.hostPID: the host's process ids are not allowed",
      '  restricted: spec.containers[0].securityContext.runAsUser: must be from 1000000000 to 1000009999, but is 0',
      "  custom: spec.hostPID: the host's process ids are not allowed",
      '',
    ]);
  });

  it('finds the pods in every kind of workload, in Lists too, and passes over other objects', async () => {
    const template = podWith({ hostIPC: true });
    const kinds = ['Deployment', 'DeploymentConfig', 'ReplicaSet', 'ReplicationController', 'StatefulSet', 'DaemonSet'];
    const items = [...kinds, 'Job', 'Rollout'].map((kind) => workload(kind, { spec: { template } }));
    const found = await reports([
      { apiVersion: 'v1', kind: 'List', items },
      workload('Service', { spec: {} }),
      workload('CronJob', { spec: { jobTemplate: { spec: { template } } } }),
      workload('PodTemplate', { template }),
      { ...template, kind: 'pod' },
    ]);
    expect(found.map(({ kind, refusals }) => [kind, refusals[0].field])).toEqual([
      ...items.map(({ kind }) => [kind, 'spec.template.spec.hostIPC']),
      ['CronJob', 'spec.jobTemplate.spec.template.spec.hostIPC'],
      ['PodTemplate', 'template.spec.hostIPC'],
      ['pod', 'spec.hostIPC'],
    ]);
  });

  it("counts a StatefulSet's claims as volumes, under a constraint that replaces a default", async () => {
    const spec = { template: podWith(), volumeClaimTemplates: [{ metadata: { name: 'data' } }] };
    const restricted = constraintWith(
      { apiVersion: 'v1', groups: ['system:authenticated'], volumes: ['none'] },
      'restricted',
    );
    const [{ refusals }] = await reports([workload('StatefulSet', { spec })], [restricted]);
    const message = 'persistentVolumeClaim volumes are not allowed';
    expect(refusals).toEqual([{ scc: 'restricted', field: 'spec.volumeClaimTemplates[0]', message }]);
  });

  it('gives a cluster-admin anyuid, and warns that a controller would not get it', async () => {
    const binding = {
      apiVersion: 'rbac.authorization.k8s.io/v1',
      kind: 'ClusterRoleBinding',
      metadata: { name: 'alice' },
      roleRef: { kind: 'ClusterRole', name: 'cluster-admin' },
      subjects: [{ kind: 'User', name: 'alice' }],
    };
    const objects = [podWith(), workload('Job', { spec: { template: podWith() } })];
    expect(await reports(objects, [binding], ['-u', 'alice'])).toMatchObject([
      { scc: 'anyuid', warnings: [] },
      { scc: 'anyuid', warnings: [expect.stringContaining('a controller will create the pods')] },
    ]);
  });

  it('has a role for each default constraint, which grants that one alone', async () => {
    const names = DEFAULT_CONSTRAINTS.map(({ metadata }) => metadata.name);
    const bindings = names.map((name) => ({
      apiVersion: 'rbac.authorization.k8s.io/v1',
      kind: 'RoleBinding',
      metadata: { name },
      roleRef: { kind: 'ClusterRole', name: `system:openshift:scc:${name}` },
      subjects: [{ kind: 'ServiceAccount', name }],
    }));
    const pod = (account, scc) => podWith({ serviceAccountName: account }, {}, { 'openshift.io/required-scc': scc });
    const found = await reports([...names.map((name) => pod(name, name)), pod('anyuid', 'privileged')], bindings);
    expect(found.map(({ scc }) => scc)).toEqual([...names, undefined]);
  });

  const annotations = { 'openshift.io/sa.scc.uid-range': 'many' };
  const namespace = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'default', annotations } };
  it.each([
    [[podWith({}, { runAsUser: 'root' })], [], 'in.yaml:10: spec.containers[0].securityContext.runAsUser: expected'],
    [[workload('Deployment', { spec: {} })], [], 'spec.template: is required'],
    [[podWith({}, { runAsUser: 2 ** 32 })], [], 'securityContext.runAsUser: must be at most 2147483647'],
    [[podWith(), workload('Template', { objects: [podWith({ hostPID: true })] })], [], 'kind: a Template cannot be'],
    [[workload('Service')], [], 'there is no pod or pod template in in.yaml'],
    [[podWith()], [constraintWith({ fsGroup: { type: 'Any' } })], 'policy.yaml:9: fsGroup.type: expected one of'],
    [[podWith()], [namespace], '"default" has a bad annotation: openshift.io/sa.scc.uid-range: expected a block'],
  ])('names the cause of bad input: %#', async (objects, policy, message) => {
    const files = { 'in.yaml': manifest(objects), 'policy.yaml': manifest(policy) };
    const result = await review(['-f', 'in.yaml', '--manifests', 'policy.yaml'], files);
    expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
  });

  it('takes a short flag with its value attached, and a long one with one dash', async () => {
    const { stdout } = await review(['-filename', 'in.yaml', '-nshop', '-ojson'], { 'in.yaml': manifest([podWith()]) });
    expect(JSON.parse(stdout).reports).toMatchObject([{ namespace: 'shop' }]);
  });

  it('reports every wrong flag at once', async () => {
    const { stderr } = await review(['-o', 'yaml', '--namespace', 'A', '--usr', 'alice']);
    expect(stderr).toMatch(/did you mean --user.*-f: is required.*-o: expected text or json.*--namespace: must be/s);
  });
});
