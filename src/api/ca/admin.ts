import { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import {
  type Cluster,
  certificateCredentials,
  emptyKubeconfig,
  type Kubeconfig,
  readKubeconfig,
  withLogin,
  writeKubeconfig,
} from '../../files/kubeconfig.js';
import { writePrivate } from '../../files/private.js';
import { MASTERS } from '../../rbac/policy.js';
import { CA_SECONDS, type CertificateAuthority } from './authority.js';
import { type ClientIdentity, newKeys } from './keys.js';

export const ADMIN: ClientIdentity = { name: 'system:admin', groups: [MASTERS, 'system:cluster-admins'] };

/** A kubeconfig with a new key, and the certificate that `sign` gives for its public half. */
export async function kubeconfigFor(
  cluster: Cluster,
  userName: string,
  sign: (publicKey: string) => Promise<string>,
): Promise<Kubeconfig> {
  const { key, publicKey } = newKeys();
  const credentials = certificateCredentials({ key, cert: await sign(publicKey) });
  return withLogin(emptyKubeconfig(), { cluster, userName, credentials, namespace: 'default' });
}

/**
 * Leaves `ca.crt` and `admin.kubeconfig` in a folder. A kubeconfig that is there keeps its key and all that was added
 * to it: only the server's address and CA are brought up to date.
 */
export async function writeAdminFiles(folder: string, ca: CertificateAuthority, cluster: Cluster): Promise<string> {
  writePrivate(join(folder, 'ca.crt'), ca.certificate);
  const path = join(folder, 'admin.kubeconfig');
  const existing = readKubeconfig(path);
  const admin = existing.users.find(({ user }) => isIssuedBy(ca, user['client-certificate-data']));
  const name = existing.contexts.find(({ context }) => admin && context.user === admin.name)?.context.cluster;
  const entry = existing.clusters.find((it) => it.name === name);
  if (!entry) {
    writeKubeconfig(path, await kubeconfigFor(cluster, ADMIN.name, (key) => ca.signClient(ADMIN, key, CA_SECONDS)));
  } else if (Object.entries(cluster).some(([field, value]) => entry.cluster[field] !== value)) {
    Object.assign(entry.cluster, cluster);
    writeKubeconfig(path, existing);
  }
  return path;
}

function isIssuedBy(ca: CertificateAuthority, encoded = ''): boolean {
  try {
    return new X509Certificate(Buffer.from(encoded, 'base64')).verify(new X509Certificate(ca.certificate).publicKey);
  } catch {
    return false;
  }
}
