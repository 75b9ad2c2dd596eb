import { rootCertificates } from 'node:tls';
import type { Endpoint } from '../../config/oauth-proxy/authority.js';
import { statOf } from '../../files/snapshot.js';
import { readText } from '../../files/text.js';
import type { Environment } from '../../http/egress-proxy.js';
import { ApiServer } from './api-server.js';

/** Where OpenShift's pods mount the cluster's trusted bundle, and where Debian keeps its own. */
const BUNDLES = ['/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem', '/etc/ssl/certs/ca-certificates.crt'];

/** Go trusts the system's bundle, and Node.js only the one built into it. */
function systemRoots(env: Environment): string[] {
  const system = [env.SSL_CERT_FILE, ...BUNDLES].find((path) => path && statOf(path)?.isFile());
  const extra = env.NODE_EXTRA_CA_CERTS && statOf(env.NODE_EXTRA_CA_CERTS) ? [readText(env.NODE_EXTRA_CA_CERTS)] : [];
  return [...(system ? [readText(system)] : rootCertificates), ...extra];
}

/** Connects only when it is first called. @param moreCAs PEM, trusted beside the endpoint's own. */
export function connect(endpoint: Endpoint, env: Environment, moreCAs?: string): ApiServer {
  const cas = [endpoint.ca, moreCAs, ...(endpoint.systemRoots ? systemRoots(env) : [])].filter(Boolean);
  return new ApiServer({ ...endpoint, ca: cas.join('\n') || undefined, env, dependency: 'the sign-in server' });
}
