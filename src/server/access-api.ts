import { DEFAULT_CONSTRAINTS } from '../admission/scc/defaults.js';
import { WebhookChain } from '../admission/webhooks/chain.js';
import { writeAdminFiles } from '../api/ca/admin.js';
import { CertificateAuthority } from '../api/ca/authority.js';
import { localCluster, servingNames } from '../api/ca/listener.js';
import type { Services } from '../api/endpoint.js';
import { ENDPOINTS } from '../api/endpoints.js';
import { identifier, tokenReviewer } from '../api/identify.js';
import { History } from '../api/rest/history.js';
import { apiRoutes, isApiPath } from '../api/routes.js';
import { stamped } from '../config/manifests/file.js';
import { describeError } from '../faults/fault.js';
import { type Handler, serveRoutes } from '../http/routes.js';
import { explain } from '../proxy/explain.js';
import { keyOf, type Resource } from '../resources/kind.js';
import { isPostgres } from '../store/location.js';
import type { Access } from './local/access.js';
import type { Core } from './local/core.js';
import type { RunningConfig, Site } from './site.js';

/** The manifests' objects, and the default constraints that they do not replace, so that the API lists those too. */
export function withDefaultConstraints(objects: readonly Resource[]): Resource[] {
  const taken = new Set(objects.map(keyOf));
  const defaults = DEFAULT_CONSTRAINTS.filter((constraint) => !taken.has(keyOf(constraint)));
  return [...objects, ...defaults.map((constraint) => stamped(constraint, constraint, "Postern's defaults"))];
}

/** The part of the access API that outlives a reload. */
export class AccessApi {
  private readonly history: History;
  private readonly stopping = new AbortController();
  private identify: Services['identify'] = () => Promise.reject(new Error('the access API is not mounted'));

  private constructor(
    private readonly core: Core,
    private ca: CertificateAuthority,
  ) {
    const kinds = new Set(ENDPOINTS.map(({ kind }) => kind));
    this.history = new History(core.store, (kind) => kinds.has(kind));
  }

  static async open(core: Core): Promise<AccessApi> {
    return new AccessApi(core, await CertificateAuthority.open(core.store));
  }

  /** A restored store may have another CA, or none. Sites that are mounted from now on use the store's. */
  async reopenCa(): Promise<void> {
    this.ca = await CertificateAuthority.open(this.core.store);
  }

  /** Adds the API to a site: on `listen.api`, beside the site's own routes, and on a hub's main listeners. */
  async mount(site: Site, access: Access): Promise<Site> {
    const { config, authority, impersonate } = access;
    const { store, policy, telemetry, accountTokens } = this.core;
    const { ca, history } = this;
    const { listen, tls, publicUrl } = config;
    const pair =
      tls.cert && tls.key
        ? { cert: tls.cert, key: tls.key }
        : listen.api && (await ca.servingPair(servingNames(listen.api.host ?? '', publicUrl)));
    await this.welcomeAdmin(config);

    this.identify = identifier(authority, impersonate, ca.certificate + (tls.clientCA ?? ''));
    const services: Services = {
      ...{ store, policy, telemetry, ca, history, publicUrl },
      stopping: this.stopping.signal,
      webhooks: new WebhookChain(store, telemetry),
      // A watch that outlives this config is judged by the next.
      identify: (call) => this.identify(call),
      reviewToken: tokenReviewer(authority, accountTokens, store),
      explain: (question) => explain(question, { ...this.core, config, claims: site.claims }),
    };
    const api = serveRoutes([apiRoutes(services)], site.refuse);
    const routes: Handler = (call, response) => (isApiPath(call.path) ? api : site.routes)(call, response);
    const clientCAs = [...site.clientCAs, ca.certificate];
    return {
      ...site,
      ...(config.upstreams.length === 0 && { routes, clientCAs }),
      api: pair && { routes, clientCAs, cert: pair.cert, key: pair.key },
    };
  }

  /** Open watches would hold up a shutdown. Their clients watch again elsewhere. */
  endWatches(): void {
    this.stopping.abort();
  }

  private async welcomeAdmin({ listen, tls, store, upstreams }: RunningConfig): Promise<void> {
    const address = listen.api ?? (upstreams.length === 0 ? listen.https : undefined);
    if (!address) return;
    const { log } = this.core.telemetry;
    if (isPostgres(store)) {
      log.info('for an administrator\'s kubeconfig, run "postern certificate system:admin --config FILE"');
      return;
    }
    try {
      const cluster = localCluster(address, tls.cert ?? this.ca.certificate, tls.cert);
      log.info({ kubeconfig: await writeAdminFiles(store, this.ca, cluster) }, 'the access API is on');
    } catch (error) {
      log.warn({ reason: describeError(error) }, 'could not write admin.kubeconfig; remove it to have it made again');
    }
  }
}
