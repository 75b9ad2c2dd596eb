import { dirname } from 'node:path';
import { readKubeconfig } from '../../files/kubeconfig.js';
import { caOf, credentialsOf, type KubeconfigFile } from '../../settings/kubeconfig-entries.js';
import { type Endpoint, parseServerUrl } from './authority.js';
import type { Options } from './options.js';

/** The current context of a kubeconfig. Throws if it cannot be used. */
export function kubeconfigEndpoint(options: Options, path: string): Endpoint {
  const { origin } = options.read(path);
  const config = readKubeconfig(origin);
  const context = config.contexts.find(({ name }) => name === config['current-context'])?.context;
  const cluster = config.clusters.find(({ name }) => name === context?.cluster)?.cluster;
  const user = config.users.find(({ name }) => name === context?.user)?.user ?? {};
  if (!cluster) throw new Error(`${origin} has no current context that names a cluster`);
  if (cluster['insecure-skip-tls-verify']) {
    throw new Error(`${origin} has insecure-skip-tls-verify; give certificate-authority instead`);
  }
  if (user.exec || user['auth-provider'] || user.username) {
    throw new Error(`the user in ${origin} must have a token, a tokenFile or a client certificate`);
  }
  const file: KubeconfigFile = { path: origin, read: (name) => options.read(dirname(origin), name) };
  return {
    url: parseServerUrl(cluster.server),
    ca: caOf(cluster, file),
    servername: cluster['tls-server-name'],
    ...credentialsOf(user, file),
  };
}
