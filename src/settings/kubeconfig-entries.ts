import { describeError } from '../faults/fault.js';
import { embeddedText } from '../files/key-formats.js';
import { refuseInlinePem } from '../files/key-text-formats.js';
import type { Cluster, Credentials } from '../files/kubeconfig.js';
import { parseCaBundle } from './ca-bundle.js';
import { parseCertificates, parsePrivateKey } from './pem.js';
import { NOT_EXPANDED, standsForSecret } from './placeholders.js';
import type { Content } from './references.js';

/** A kubeconfig that has been read. */
export interface KubeconfigFile {
  readonly path: string;
  /** Reads a file that it names. The name is relative to the kubeconfig. */
  read(name: string): Content;
}

/** A certificate or a key, whether the entry embeds it or names its file. */
function contentOf(entry: Cluster | Credentials, field: string, file: KubeconfigFile): Content | undefined {
  const data = String(entry[`${field}-data`] ?? '');
  const name = String(entry[field] ?? '');
  const origin = `${field}-data in ${file.path}`;
  if (data.includes('-----BEGIN')) throw new Error(`${origin} must be base64, but is PEM; encode it with "base64 -w0"`);
  if (!data) {
    refuseInlinePem(name);
    return name ? file.read(name) : undefined;
  }
  try {
    return { text: embeddedText(data), origin };
  } catch (error) {
    throw new Error(`cannot read ${origin}: ${describeError(error)}`);
  }
}

/** A cluster's CA, as PEM. Throws if it can verify nothing. */
export function caOf(cluster: Cluster, file: KubeconfigFile): string | undefined {
  const bundle = contentOf(cluster, 'certificate-authority', file);
  if (!bundle) return undefined;
  return cluster['insecure-skip-tls-verify'] ? parseCertificates(bundle) : parseCaBundle(bundle, 'pinnable-server');
}

export function credentialsOf(
  user: Credentials,
  file: KubeconfigFile,
): { token?: string; cert?: string; key?: string } {
  if (!user.tokenFile && standsForSecret(user.token ?? '')) {
    throw new Error(`the token in ${file.path} ${NOT_EXPANDED}; write the token itself, or name a tokenFile`);
  }
  const token = user.tokenFile ? file.read(user.tokenFile).text.trim() : user.token;
  const cert = contentOf(user, 'client-certificate', file);
  const key = contentOf(user, 'client-key', file);
  return { token, cert: cert && parseCertificates(cert), key: key && parsePrivateKey(key) };
}
