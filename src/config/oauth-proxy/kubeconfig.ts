import { dirname } from 'node:path';
import { credentialsOf, pemOf, readKubeconfig } from '../../files/kubeconfig.js';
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
  const beside = (file: string): string => options.read(dirname(origin), file).text;
  return {
    url: parseServerUrl(cluster.server),
    ca: pemOf(cluster, 'certificate-authority', beside),
    servername: cluster['tls-server-name'],
    ...credentialsOf(user, beside),
  };
}
