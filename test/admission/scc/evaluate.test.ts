import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEFAULT_CONSTRAINTS } from '../../../src/admission/scc/defaults.js';
import { byPrecedence, laxity } from '../../../src/admission/scc/order.js';
import { valueAt } from '../../../src/admission/scc/trial.js';
import { builtIn, custom, judge, podWith } from './pods.js';

const namesInOrder = (constraints) => constraints.toSorted(byPrecedence).map(({ metadata }) => metadata.name);

describe('the order of constraints', () => {
  it('is by priority, then from most to least restrictive', () => {
    const order = 'anyuid restricted nonroot hostmount-anyuid hostnetwork hostaccess privileged';
    expect(namesInOrder(DEFAULT_CONSTRAINTS).join(' ')).toBe(order);
  });

  it('is by name among equals, with no priority counting as 0', () => {
    expect(namesInOrder([custom({ priority: 0 }, 'b'), custom({}, 'c'), custom({}, 'a')])).toEqual(['a', 'b', 'c']);
  });

  it.each([
    [{ allowPrivilegedContainer: true }, 1_600_000],
    [{ allowHostPorts: true }, 800_000],
    [{ allowHostNetwork: true }, 400_000],
    [{ allowHostDirVolumePlugin: true }, 200_000],
    [{ volumes: ['nfs'] }, 100_000],
    [{ volumes: ['secret', 'projected'] }, 0],
    [{ runAsUser: { type: 'MustRunAsNonRoot' } }, -10_000],
    [{ runAsUser: { type: 'MustRunAsRange' } }, -20_000],
    [{ seLinuxContext: { type: 'MustRunAs' } }, -30_000],
    [{ defaultAddCapabilities: ['A'], allowedCapabilities: ['B', 'C'], requiredDropCapabilities: ['D'] }, 270],
    [{ allowedCapabilities: ['*'], defaultAddCapabilities: ['A', 'B', 'C', 'D'] }, 4999],
    [{ requiredDropCapabilities: ['ALL'] }, -3000],
  ])('weighs %j at %i', (fields, points) => {
    expect(laxity(custom({ volumes: ['none'], ...fields }))).toBe(85_000 + points);
  });
});

describe('a new pod', () => {
  it('gets the defaults and the name of the first constraint that admits it, whatever it claims', () => {
    const pod = podWith({ hostNetwork: true }, undefined, { 'openshift.io/scc': 'privileged' });
    const verdict = judge(pod, builtIn('restricted', 'hostnetwork', 'privileged'));
    expect(verdict.rejections.map(({ constraint }) => constraint)).toEqual(['restricted']);
    expect(verdict.pod.metadata.annotations).toEqual({ 'openshift.io/scc': 'hostnetwork' });
    expect(verdict.pod.spec.securityContext).toEqual({
      fsGroup: 7000,
      supplementalGroups: [7000],
      seLinuxOptions: { level: 's0:c26,c5' },
    });
  });

  it('keeps nothing of a constraint that refused it', () => {
    const verdict = judge(podWith({}, { privileged: true }), builtIn('restricted', 'privileged'));
    expect(verdict.pod.spec).toEqual(podWith({}, { privileged: true }).spec);
  });

  it('may ask for one constraint, but only among those that it may use', () => {
    const asking = (name) => podWith({}, undefined, { 'openshift.io/required-scc': name });
    const usable = builtIn('anyuid', 'restricted');
    expect(judge(asking('restricted'), usable).admittedBy).toBe('restricted');
    expect(judge(asking('privileged'), usable).refused).toEqual(['metadata.annotations.openshift.io/required-scc']);
  });
});

describe('a pod that exists', () => {
  const restricted = builtIn('restricted');
  const before = judge(podWith(), restricted).pod;
  const debugged = (pod, container) => {
    const ephemeralContainers = [...(pod.spec.ephemeralContainers ?? []), container];
    return { ...pod, spec: { ...pod.spec, ephemeralContainers } };
  };

  it('keeps its constraint when someone with a preferred one changes it', () => {
    expect(judge(before, builtIn('anyuid', 'restricted'), { before })).toMatchObject({
      admittedBy: 'restricted',
      patch: [],
    });
  });

  it('is refused if it lacks a default, since that can no longer be set', () => {
    const strict = custom({ ...restricted[0], seccompProfiles: ['runtime/default'], allowPrivilegeEscalation: false });
    const fields = judge(podWith(), strict, { before: podWith() }).refused.map((field) => field.split('.').at(-1));
    expect([...new Set(fields)].join(' ')).toBe('drop allowPrivilegeEscalation seccompProfile runAsUser level fsGroup');
  });

  it('has defaults set on a new ephemeral container alone', () => {
    const update = { before, subresource: 'ephemeralcontainers' };
    const { patch, pod } = judge(debugged(before, { name: 'debug' }), restricted, update);
    expect(pod.spec.ephemeralContainers[0].securityContext.runAsUser).toBe(5000);
    expect(patch.filter(({ path }) => !path.startsWith('/spec/ephemeralContainers/0/'))).toEqual([]);

    const bare = debugged(before, { name: 'old' });
    const second = judge(debugged(bare, { name: 'new' }), restricted, { ...update, before: bare });
    expect(second.refused).toContain('spec.ephemeralContainers[0].securityContext.runAsUser');
  });

  it('has no annotation patched through a subresource, where the cluster would drop it', () => {
    const pod = debugged(before, { name: 'debug', securityContext: { privileged: true } });
    const verdict = judge(pod, builtIn('restricted', 'privileged'), { before, subresource: 'ephemeralcontainers' });
    expect(verdict).toMatchObject({ admittedBy: 'privileged', patch: [] });
  });
});

describe('for any pod, the patch', () => {
  const some = (fields) => fc.option(fc.record(fields, { requiredKeys: [], noNullPrototype: true }));
  const rarely = (value) => fc.constantFrom(null, null, null, value);
  const shared = {
    runAsUser: fc.constantFrom(null, 0, 5000, 5001),
    runAsNonRoot: fc.option(fc.boolean()),
    seLinuxOptions: rarely({ level: 's0:c5,c26' }),
    seccompProfile: rarely({ type: 'RuntimeDefault' }),
  };
  const names = fc.option(fc.subarray(['KILL', 'CHOWN', 'ALL']));
  const securityContext = some({
    ...shared,
    privileged: rarely(true),
    capabilities: some({ add: rarely(['CHOWN']), drop: names }),
  });
  const containers = fc.array(fc.record({ name: fc.constant('app'), securityContext }), { minLength: 1, maxLength: 2 });
  const pods = fc
    .record({
      metadata: some({ annotations: fc.option(fc.dictionary(fc.string(), fc.string(), { maxKeys: 2 })) }),
      spec: fc.record({
        containers,
        initContainers: fc.option(containers),
        hostNetwork: rarely(true),
        securityContext: some({ ...shared, fsGroup: rarely(7000), supplementalGroups: fc.option(fc.subarray([7001])) }),
      }),
    })
    .map((pod) => JSON.parse(JSON.stringify(pod)));
  const demanding = custom({
    priority: 1,
    seccompProfiles: ['runtime/default'],
    defaultAddCapabilities: ['CHOWN'],
    readOnlyRootFilesystem: true,
    allowPrivilegeEscalation: false,
  });
  const usable = fc
    .subarray([demanding, ...DEFAULT_CONSTRAINTS.filter(({ metadata }) => metadata.name !== 'privileged')])
    .map((others) => [...others, ...builtIn('privileged')]);
  const leaves = (node, path = []) =>
    typeof node === 'object' ? Object.entries(node ?? {}).flatMap(([key, it]) => leaves(it, [...path, key])) : [path];

  it('sets each default, and changes nothing that the pod said', () => {
    fc.assert(
      fc.property(pods, usable, (pod, constraints) => {
        const verdict = judge(pod, constraints);
        expect(verdict.pod.metadata.annotations['openshift.io/scc']).toBe(verdict.admittedBy);
        for (const { path, value } of verdict.defaults) expect(valueAt(verdict.pod, path)).toEqual(value);
        for (const path of leaves(pod)) expect(valueAt(verdict.pod, path)).toBe(valueAt(pod, path));
      }),
    );
  });

  it('leaves a pod that the same constraint admits as it is, again and on an update', () => {
    fc.assert(
      fc.property(pods, usable, (pod, constraints) => {
        const { admittedBy, pod: patched } = judge(pod, constraints);
        expect(judge(patched, constraints)).toMatchObject({ admittedBy, patch: [] });
        expect(judge(patched, constraints, { before: patched })).toMatchObject({ admittedBy, patch: [] });
      }),
    );
  });
});
