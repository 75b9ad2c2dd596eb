import { describe, expect, it } from 'vitest';
import { builtIn, custom, judge, podWith } from './pods.js';

const POD = 'spec.securityContext';
const APP = 'spec.containers[0].securityContext';
const SECCOMP = 'seccomp.security.alpha.kubernetes.io/pod';
const restricted = builtIn('restricted');
const inPod = (securityContext) => podWith({ securityContext });
const inContainer = (securityContext) => podWith({}, securityContext);
const withVolume = (source) => podWith({ volumes: [{ name: 'data', ...source }] });
const contextOf = ({ pod }) => pod.spec.containers[0].securityContext;

describe('powers that restricted refuses and privileged allows', () => {
  const apparmor = 'container.apparmor.security.beta.kubernetes.io/app';
  const root = [{ name: 'other', securityContext: { runAsUser: 0 } }];
  it.each([
    [`${APP}.privileged`, inContainer({ privileged: true })],
    [`${APP}.capabilities.add`, inContainer({ capabilities: { add: ['NET_ADMIN'] } })],
    [`${APP}.procMount`, inContainer({ procMount: 'Unmasked' })],
    [`${APP}.windowsOptions.hostProcess`, inContainer({ windowsOptions: { hostProcess: true } })],
    [`${POD}.windowsOptions.hostProcess`, inPod({ windowsOptions: { hostProcess: true } })],
    [`${APP}.appArmorProfile`, inContainer({ appArmorProfile: { type: 'Unconfined' } })],
    [`metadata.annotations.${apparmor}`, podWith({}, undefined, { [apparmor]: 'unconfined' })],
    [`${APP}.futurePower`, inContainer({ futurePower: true })],
    [`${POD}.constructor`, inPod({ constructor: true })],
    [`${APP}.seccompProfile`, inContainer({ seccompProfile: { type: 'Unconfined' } })],
    [`${POD}.sysctls[0]`, inPod({ sysctls: [{ name: 'kernel.msgmax', value: '1' }] })],
    [`${APP}.runAsUser`, inContainer({ runAsUser: 0 })],
    [`${POD}.runAsUser`, inPod({ runAsUser: 0 })],
    [`${POD}.fsGroup`, inPod({ fsGroup: 0 })],
    [`${APP}.seLinuxOptions.type`, inContainer({ seLinuxOptions: { level: 's0:c26,c5', type: 'spc_t' } })],
    [`${POD}.seLinuxOptions.level`, inPod({ seLinuxOptions: { level: 's0:c1,c0' } })],
    ['spec.hostNetwork', podWith({ hostNetwork: true })],
    ['spec.hostPID', podWith({ hostPID: true })],
    ['spec.hostPID', podWith({ hostPID: true, os: { name: 'windows' } })],
    ['spec.hostIPC', podWith({ hostIPC: true })],
    ['spec.containers[0].ports[1].hostPort', podWith({ containers: [{ name: 'a', ports: [{}, { hostPort: 80 }] }] })],
    ['spec.volumes[0].hostPath', withVolume({ hostPath: { path: '/' } })],
    ['spec.volumes[0].hostPath', withVolume({ emptyDir: {}, hostPath: { path: '/' } })],
    ['spec.volumes[0].futureDisk', withVolume({ futureDisk: {} })],
    ['spec.initContainers[0].securityContext.runAsUser', podWith({ initContainers: root })],
    ['spec.ephemeralContainers[0].securityContext.runAsUser', podWith({ ephemeralContainers: root })],
  ])('%s', (field, pod) => {
    expect(judge(pod, restricted).refused).toEqual([field]);
    expect(judge(pod, restricted).admittedBy).toBeUndefined();
    expect(judge(pod, builtIn('privileged')).admittedBy).toBe('privileged');
  });
});

describe('users', () => {
  it.each([
    [{ type: 'MustRunAs', uid: 42 }, 42, [42], [41, 43]],
    [{ type: 'MustRunAsRange', uidRangeMin: 0, uidRangeMax: 9 }, 0, [0, 9], [10, 5000]],
    [{ type: 'MustRunAsRange' }, 5000, [5000, 5999], [4999, 6000]],
    [{ type: 'MustRunAsNonRoot' }, undefined, [1, 70_000], [0]],
    [{ type: 'RunAsAny' }, undefined, [0, 1], []],
  ])('%j', (runAsUser, preset, allowed, refused) => {
    const constraint = custom({ runAsUser });
    expect(contextOf(judge(podWith(), constraint))?.runAsUser).toBe(preset);
    const admits = (id) => judge(inContainer({ runAsUser: id }), constraint).admittedBy !== undefined;
    expect([...allowed, ...refused].filter(admits)).toEqual(allowed);
  });

  it("leaves a container to inherit the pod's user, and checks one that overrides it", () => {
    expect(contextOf(judge(inPod({ runAsUser: 5001 }), restricted)).runAsUser).toBeUndefined();
    const overriding = podWith({ securityContext: { runAsUser: 5001 } }, { runAsUser: 0 });
    expect(judge(overriding, restricted).refused).toEqual([`${APP}.runAsUser`]);
  });

  it("has the node check the image's user when a non-root pod names none", () => {
    expect(contextOf(judge(podWith(), builtIn('nonroot'))).runAsNonRoot).toBe(true);
    expect(judge(inPod({ runAsNonRoot: false }), builtIn('nonroot')).refused).toEqual([`${POD}.runAsNonRoot`]);
  });
});

describe('groups', () => {
  const ranges = [
    { min: 10, max: 19 },
    { min: 30, max: 30 },
  ];
  it.each([
    ['fsGroup', undefined, 7000, [7000], [7001, 8000]],
    ['fsGroup', ranges, 10, [10, 19, 30], [20, 7000]],
    ['supplementalGroups', undefined, [7000], [[7009, 8000], []], [[7000, 7010]]],
    ['supplementalGroups', ranges, [10], [[19, 30]], [[10, 20], [7000]]],
  ])('%s with the ranges %j', (field, ranges, preset, allowed, refused) => {
    const constraint = custom({ [field]: { type: 'MustRunAs', ranges } });
    expect(judge(podWith(), constraint).pod.spec.securityContext).toEqual({ [field]: preset });
    const admits = (value) => judge(inPod({ [field]: value }), constraint).admittedBy !== undefined;
    expect([...allowed, ...refused].filter(admits)).toEqual(allowed);
  });

  it("adds the default to the pod's own supplemental groups, once, and does not ask it of a pod that exists", () => {
    const constraint = custom({ supplementalGroups: { type: 'MustRunAs' } });
    const groupsOf = (supplementalGroups) => judge(inPod({ supplementalGroups }), constraint).pod.spec.securityContext;
    expect(groupsOf([8001])).toEqual({ supplementalGroups: [8001, 7000] });
    expect(groupsOf([7000, 8001])).toEqual({ supplementalGroups: [7000, 8001] });
    const before = inPod({ supplementalGroups: [8001] });
    expect(judge(before, constraint, { before })).toMatchObject({ admittedBy: 'custom', pod: { spec: before.spec } });
  });
});

describe('SELinux', () => {
  it("joins the constraint's options to the namespace's level, unless it has its own", () => {
    const preset = (seLinuxOptions) =>
      judge(podWith(), custom({ seLinuxContext: { type: 'MustRunAs', seLinuxOptions } })).pod.spec.securityContext;
    expect(preset({ type: 'app_t' })).toEqual({ seLinuxOptions: { type: 'app_t', level: 's0:c26,c5' } });
    expect(preset({ level: 's0:c1' })).toEqual({ seLinuxOptions: { level: 's0:c1' } });
  });

  it('takes categories in any order', () => {
    expect(judge(inPod({ seLinuxOptions: { level: 's0:c5,c26' } }), restricted).admittedBy).toBe('restricted');
  });
});

describe('privileges', () => {
  it('adds default capabilities unless they are dropped, and keeps what the container lists', () => {
    const constraint = custom({
      defaultAddCapabilities: ['CHOWN', 'FOWNER'],
      allowedCapabilities: ['NET_RAW'],
      requiredDropCapabilities: ['KILL'],
    });
    const verdict = judge(inContainer({ capabilities: { add: ['NET_RAW'], drop: ['FOWNER'] } }), constraint);
    expect(contextOf(verdict).capabilities).toEqual({ add: ['NET_RAW', 'CHOWN'], drop: ['FOWNER', 'KILL'] });
    for (const name of ['KILL', 'ALL', '*']) {
      const pod = inContainer({ capabilities: { add: [name] } });
      expect(judge(pod, constraint).refused).toEqual([`${APP}.capabilities.add`]);
    }
  });

  it.each([
    ['readOnlyRootFilesystem', true],
    ['allowPrivilegeEscalation', false],
  ])('sets and requires %s: %s', (field, value) => {
    const constraint = custom({ [field]: value });
    expect(contextOf(judge(podWith(), constraint))).toEqual({ [field]: value });
    expect(judge(inContainer({ [field]: !value }), constraint).refused).toEqual([`${APP}.${field}`]);
  });

  it('turns escalation off by default only where Kubernetes would accept that', () => {
    const constraint = custom({ allowPrivilegedContainer: true, defaultAllowPrivilegeEscalation: false });
    expect(contextOf(judge(podWith(), constraint))).toEqual({ allowPrivilegeEscalation: false });
    expect(contextOf(judge(inContainer({ privileged: true }), constraint))).toEqual({ privileged: true });
  });

  it('can require a user namespace, in which /proc may be unmasked', () => {
    const constraint = custom({ userNamespaceLevel: 'RequirePodLevel' });
    expect(judge(inContainer({ procMount: 'Unmasked' }), constraint).refused).toEqual(['spec.hostUsers']);
    expect(judge(podWith({ hostUsers: false }, { procMount: 'Unmasked' }), constraint).admittedBy).toBe('custom');
  });

  it("counts every port on the host's network as a host port", () => {
    const pod = podWith({ hostNetwork: true, containers: [{ name: 'app', ports: [{ containerPort: 80 }] }] });
    expect(judge(pod, custom({ allowHostNetwork: true })).refused).toEqual(['spec.containers[0].ports[0].hostPort']);
  });

  it('allows safe and listed sysctls, unless they are forbidden in either spelling', () => {
    const constraint = custom({ allowedUnsafeSysctls: ['kernel.msg*'], forbiddenSysctls: ['net.ipv4.tcp_*'] });
    const names = ['kernel.shm_rmid_forced', 'kernel.msgmax', 'net/ipv4/tcp_syncookies', 'kernel.sem'];
    const pod = inPod({ sysctls: names.map((name) => ({ name })) });
    expect(judge(pod, constraint).refused).toEqual([`${POD}.sysctls[2]`, `${POD}.sysctls[3]`]);
  });
});

describe('seccomp', () => {
  const constraint = custom({ seccompProfiles: ['runtime/default', 'localhost/app.json'] });

  it('sets the first profile that is no wildcard, as a field and as an annotation', () => {
    const { pod } = judge(podWith(), custom({ seccompProfiles: ['*', 'localhost/app.json'] }));
    expect(pod.metadata.annotations[SECCOMP]).toBe('localhost/app.json');
    expect(pod.spec.securityContext.seccompProfile).toEqual({ type: 'Localhost', localhostProfile: 'app.json' });
  });

  it('makes an annotation count on nodes that read only the field', () => {
    const annotations = { 'container.seccomp.security.alpha.kubernetes.io/app': 'docker/default' };
    const verdict = judge(podWith({}, undefined, annotations), constraint);
    expect(contextOf(verdict).seccompProfile).toEqual({ type: 'RuntimeDefault' });
  });

  it('lets neither an annotation nor a field cover for the other', () => {
    const pod = (type, name) => podWith({ securityContext: { seccompProfile: { type } } }, {}, { [SECCOMP]: name });
    expect(judge(pod('Unconfined', 'runtime/default'), constraint).refused).toEqual([`${POD}.seccompProfile`]);
    expect(judge(pod('RuntimeDefault', 'unconfined'), constraint).refused).toEqual([`metadata.annotations.${SECCOMP}`]);
  });
});

describe('volumes', () => {
  const projected = (...sources) => ({ projected: { sources } });
  const apiAccess = projected(
    { serviceAccountToken: { path: 'token', expirationSeconds: 3607 } },
    { configMap: { name: 'kube-root-ca.crt' } },
    { downwardAPI: { items: [{ path: 'namespace', fieldRef: { fieldPath: 'metadata.namespace' } }] } },
  );
  const lvm = { volumes: ['flexVolume'], allowedFlexVolumes: [{ driver: 'example/lvm' }] };
  it.each([
    [{ volumes: ['persistentVolumeClaim'] }, { persistentVolumeClaim: {} }, true],
    [{ volumes: ['secret'] }, { persistentVolumeClaim: {} }, false],
    [{ volumes: ['cephFS'] }, { cephfs: {} }, true],
    [{ volumes: ['none'] }, {}, false],
    [{ volumes: [] }, { emptyDir: {} }, false],
    [{}, { emptyDir: {}, hostPath: null }, true],
    [{}, { nfs: {} }, false],
    [{ volumes: ['hostPath'] }, { hostPath: {} }, false],
    [{ volumes: ['secret'], allowHostDirVolumePlugin: true }, { hostPath: {} }, true],
    [{ volumes: ['*'] }, { nfs: {} }, true],
    [{ volumes: ['*'] }, { hostPath: {} }, false],
    [{ volumes: ['*'] }, { futureDisk: {} }, false],
    [{ volumes: ['futureDisk'] }, { futureDisk: {} }, true],
    [{ volumes: ['flexVolume'] }, { flexVolume: { driver: 'example/cifs' } }, true],
    [lvm, { flexVolume: { driver: 'example/lvm' } }, true],
    [lvm, { flexVolume: { driver: 'example/cifs' } }, false],
    [{ volumes: ['secret'] }, apiAccess, true],
    [{ volumes: ['emptyDir'] }, apiAccess, false],
    [{ volumes: ['secret'] }, projected({ configMap: { name: 'settings' } }), false],
    [{ volumes: ['secret'] }, projected({ serviceAccountToken: { audience: 'vault' } }), false],
  ])('%j with %j: %s', (fields, source, admitted) => {
    expect(judge(withVolume(source), custom(fields)).admittedBy !== undefined).toBe(admitted);
  });
});
