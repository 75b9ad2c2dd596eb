import type { Constraint } from '../constraint.js';
import { keysOf, type Projection } from '../pod.js';
import type { Trial } from '../trial.js';

/** The types that reach nothing outside the pod's namespace, and need no storage. */
export const PLAIN_VOLUMES = ['configMap', 'downwardAPI', 'emptyDir', 'projected', 'secret'];

const KNOWN_VOLUMES = [
  ...PLAIN_VOLUMES,
  ...['awsElasticBlockStore', 'azureDisk', 'azureFile', 'cephFS', 'cinder', 'csi', 'ephemeral', 'fc', 'flexVolume'],
  ...['flocker', 'gcePersistentDisk', 'gitRepo', 'glusterfs', 'image', 'iscsi', 'nfs', 'persistentVolumeClaim'],
  ...['photonPersistentDisk', 'portworxVolume', 'quobyte', 'rbd', 'scaleIO', 'storageOS', 'vsphere'],
];

/** Where a constraint's name for a type is not the pod's. */
const TYPE_OF_FIELD = new Map([
  ['cephfs', 'cephFS'],
  ['storageos', 'storageOS'],
  ['vsphereVolume', 'vsphere'],
]);

const CLUSTER_CA_MAPS = ['kube-root-ca.crt', 'openshift-service-ca.crt'];

/** `allowHostDirVolumePlugin` overrides the list. Without it, `*` excludes unknown types, which may reach the host. */
export function allowedVolumes({ volumes, allowHostDirVolumePlugin }: Constraint): string[] {
  const listed = volumes ?? [...PLAIN_VOLUMES, 'persistentVolumeClaim'];
  if (allowHostDirVolumePlugin) return [...listed, 'hostPath'];
  return listed.flatMap((type) => (type === '*' ? KNOWN_VOLUMES : type)).filter((type) => type !== 'hostPath');
}

export function volumes(trial: Trial): void {
  const allowed = allowedVolumes(trial.constraint);
  const drivers = (trial.constraint.allowedFlexVolumes ?? []).map(({ driver }) => driver);
  for (const [at, volume] of (trial.pod.spec.volumes ?? []).entries()) {
    const path = ['spec', 'volumes', at];
    const sources = keysOf(volume).filter((key) => key !== 'name');
    // Kubernetes takes a volume with no source for an empty folder.
    for (const field of sources.length > 0 ? sources : ['emptyDir']) {
      const type = TYPE_OF_FIELD.get(field) ?? field;
      if (allowed.includes('*') || allowed.includes(type)) continue;
      if (type === 'projected' && allowed.includes('secret') && volume.projected?.sources?.every(isApiAccess)) continue;
      trial.refuse([...path, field], `${type} volumes are not allowed`);
    }
    if (volume.flexVolume && drivers.length > 0 && !drivers.includes(volume.flexVolume.driver)) {
      trial.refuse([...path, 'flexVolume', 'driver'], `must be ${drivers.join(' or ')}`);
    }
  }
}

/** Kubernetes gives every pod these in a projected volume. They once came in a secret, and still count as one. */
function isApiAccess(source: Projection): boolean {
  const { serviceAccountToken, configMap, downwardAPI } = source;
  if (keysOf(source).length !== 1) return false;
  if (serviceAccountToken) return !serviceAccountToken.audience;
  if (configMap) return CLUSTER_CA_MAPS.includes(configMap.name ?? '');
  return downwardAPI?.items?.every(({ fieldRef }) => fieldRef?.fieldPath === 'metadata.namespace') ?? false;
}
