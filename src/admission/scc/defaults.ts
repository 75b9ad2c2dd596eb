import { AUTHENTICATED } from '../../rbac/principal.js';
import { type Constraint, SecurityContextConstraints } from './constraint.js';

const ANY = { type: 'RunAsAny' } as const;
const MUST = { type: 'MustRunAs' } as const;
const VOLUMES = ['configMap', 'downwardAPI', 'emptyDir', 'persistentVolumeClaim', 'secret'];

const RESTRICTED: Partial<Constraint> = {
  runAsUser: { type: 'MustRunAsRange' },
  seLinuxContext: MUST,
  fsGroup: MUST,
  supplementalGroups: ANY,
  allowPrivilegeEscalation: true,
  requiredDropCapabilities: ['KILL', 'MKNOD', 'SETUID', 'SETGID'],
  volumes: VOLUMES,
};
const ANY_UID: Partial<Constraint> = { runAsUser: ANY, fsGroup: ANY, requiredDropCapabilities: ['MKNOD'] };
const HOST_NETWORK: Partial<Constraint> = { allowHostNetwork: true, allowHostPorts: true };
const HOST: Partial<Constraint> = {
  ...HOST_NETWORK,
  allowHostPID: true,
  allowHostIPC: true,
  allowHostDirVolumePlugin: true,
};

/** `restricted`, but for `differences`. */
function constraint(name: string, description: string, differences: Partial<Constraint>): Constraint {
  const { apiVersion, kind, schema } = SecurityContextConstraints;
  const metadata = { name, annotations: { 'kubernetes.io/description': description } };
  return schema.parse({ apiVersion, kind, metadata, ...RESTRICTED, ...differences });
}

/** The constraints that exist without being written down. One of the same name takes its place. */
export const DEFAULT_CONSTRAINTS: readonly Constraint[] = [
  constraint('anyuid', 'Like restricted, but with any user and group, root included.', {
    ...ANY_UID,
    priority: 10,
    groups: ['system:cluster-admins'],
  }),
  constraint('hostaccess', "Like restricted, but with the host's files, network, processes and IPC.", {
    ...HOST,
    volumes: [...VOLUMES, 'hostPath'].sort(),
  }),
  constraint('hostmount-anyuid', "Like anyuid, but with the host's files and NFS.", {
    ...ANY_UID,
    allowHostDirVolumePlugin: true,
    volumes: [...VOLUMES, 'hostPath', 'nfs'].sort(),
  }),
  constraint('hostnetwork', "Like restricted, but with the host's network and ports.", {
    ...HOST_NETWORK,
    supplementalGroups: MUST,
  }),
  constraint('nonroot', 'Like restricted, but with any user other than root.', {
    runAsUser: { type: 'MustRunAsNonRoot' },
    fsGroup: ANY,
  }),
  constraint('privileged', 'Allows everything. Whoever may use it can take over a node.', {
    ...ANY_UID,
    ...HOST,
    seLinuxContext: ANY,
    allowPrivilegedContainer: true,
    allowedCapabilities: ['*'],
    requiredDropCapabilities: [],
    allowedUnsafeSysctls: ['*'],
    seccompProfiles: ['*'],
    volumes: ['*'],
    users: ['system:admin', 'system:serviceaccount:openshift-infra:build-controller'],
    groups: ['system:cluster-admins', 'system:masters', 'system:nodes'],
  }),
  constraint('restricted', "Nothing of the host, and only the namespace's own user ids and SELinux level.", {
    groups: [AUTHENTICATED],
  }),
];
