import { rootCertificates } from 'node:tls';
import { z } from 'zod';
import type { Endpoint } from '../../config/oauth-proxy/authority.js';
import type { SidecarSettings } from '../../config/oauth-proxy/settings.js';
import { statOf } from '../../files/snapshot.js';
import { readText } from '../../files/text.js';
import type { Environment } from '../../settings/sources.js';
import { ApiServer } from './api-server.js';

/** Where OpenShift's pods mount the cluster's trusted bundle, and where Debian keeps its own. */
const BUNDLES = ['/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem', '/etc/ssl/certs/ca-certificates.crt'];
const SERVING_CERT_PATH = '/api/v1/namespaces/openshift-config-managed/configmaps/oauth-serving-cert';

const servingCert = z.object({ data: z.object({ 'ca-bundle.crt': z.string() }) });

/** The servers that a sidecar calls, each under the CAs that it is trusted by. None is called before it is needed. */
export class Servers {
  readonly main: ApiServer;
  private readonly open = new Map<Endpoint, ApiServer>();
  private oauth?: { readonly ca: string; readonly server: ApiServer };

  constructor(
    private readonly settings: Pick<SidecarSettings, 'server' | 'cluster'>,
    private readonly env: Environment,
  ) {
    this.main = this.at(settings.server);
  }

  at(endpoint: Endpoint): ApiServer {
    const server = this.open.get(endpoint) ?? this.connect(endpoint);
    this.open.set(endpoint, server);
    return server;
  }

  /** On OpenShift the OAuth server is another host than the API server, under a CA that the cluster publishes. */
  async trustedFor(url: string): Promise<ApiServer> {
    const { server: endpoint } = this.settings;
    if (!url.startsWith('https:') || new URL(url).origin === new URL(endpoint.url).origin) return this.main;
    const ca = await this.publishedCA();
    if (ca && ca !== this.oauth?.ca) {
      void this.oauth?.server.close();
      this.oauth = { ca, server: this.connect(endpoint, ca) };
    }
    return this.oauth?.server ?? this.main;
  }

  async close(): Promise<void> {
    await Promise.all([...this.open.values(), this.oauth?.server].map((server) => server?.close()));
  }

  /** Hubs and older clusters publish none. If one was needed, the call that follows fails and says why. */
  private publishedCA(): Promise<string | undefined> {
    const cluster = this.at(this.settings.cluster);
    return cluster
      .query(SERVING_CERT_PATH)
      .then(async (reply) => (await cluster.read(reply, servingCert, 'oauth-serving-cert')).data['ca-bundle.crt'])
      .catch(() => undefined);
  }

  private connect(endpoint: Endpoint, moreCAs?: string): ApiServer {
    const cas = [endpoint.ca, moreCAs, ...(endpoint.systemRoots ? systemRoots(this.env) : [])].filter(Boolean);
    const ca = cas.join('\n') || undefined;
    return new ApiServer({ ...endpoint, ca, env: this.env, dependency: 'the sign-in server' });
  }
}

/** Go trusts the system's bundle, and Node.js only the one built into it. */
function systemRoots(env: Environment): string[] {
  const read = (...paths: (string | undefined)[]): string[] =>
    paths.flatMap((path) => (path && statOf(path)?.isFile() ? [readText(path)] : [])).slice(0, 1);
  const system = read(env.SSL_CERT_FILE, ...BUNDLES);
  return [...(system.length > 0 ? system : rootCertificates), ...read(env.NODE_EXTRA_CA_CERTS)];
}
