import type { SidecarSettings } from '../../config/oauth-proxy/settings.js';
import type { Config } from '../../config/schema.js';
import type { Call } from '../../http/call.js';
import type { Eventually, Refusal } from '../../http/refusal.js';
import type { Action, Decision } from '../../rbac/action.js';
import type { Principal } from '../../rbac/principal.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { Authority, Credential } from '../authority.js';
import { AccessReviews } from './access-reviews.js';
import type { ApiServer } from './api-server.js';
import { connect } from './connect.js';
import { OAuthClient } from './oauth-client.js';
import type { PasswordFile } from './password-file.js';
import { type Holder, SealedSessions, type SessionMemory } from './sealed-sessions.js';
import { TokenReviews } from './token-reviews.js';
import { Users } from './users.js';

export type SidecarConfig = Config & { readonly sidecar: SidecarSettings };

const NOT_DELEGATED: Decision = { allowed: false, reason: '--openshift-delegate-urls is not set' };

/** A cluster or a hub. Nothing is asked of it at start, so a sidecar comes up while it is down. */
export class RemoteAuthority implements Authority {
  readonly checksPasswords: boolean;
  readonly oauth: OAuthClient;
  readonly users: Users;
  readonly sessions: SealedSessions;
  private readonly tokenReviews?: TokenReviews;
  private readonly accessReviews?: AccessReviews;
  private readonly servers = new Map<SidecarSettings['server'], ApiServer>();

  constructor(
    private readonly config: SidecarConfig,
    memory: SessionMemory,
    { metrics }: Telemetry,
    readonly passwords?: PasswordFile,
  ) {
    const { sidecar, session, env } = config;
    const { client, lifetimes, delegation } = sidecar;
    const server = this.serverAt(sidecar.server);
    this.checksPasswords = passwords !== undefined;
    this.oauth = new OAuthClient(sidecar, server, env);
    this.users = new Users(server, client, lifetimes, metrics);
    const { cookieDomain: domain, maxAge } = session;
    const settings = { client: client.id, domain, maxAge, refresh: sidecar.browser.refresh, lifetimes };
    this.sessions = new SealedSessions(settings, memory, (holder) => this.lookUp(holder), metrics);
    if (!delegation) return;
    const tokenLifetimes = { allowed: lifetimes.token, denied: lifetimes.denied };
    this.tokenReviews = new TokenReviews(this.serverAt(delegation.tokenReviews), tokenLifetimes, metrics);
    this.accessReviews = new AccessReviews(this.serverAt(delegation.accessReviews), lifetimes, metrics);
  }

  identify(credential: Credential, call: Call): Eventually<Principal | Refusal | undefined> {
    if (credential.type === 'session') return this.sessions.identify(credential.cookie, call);
    if (credential.type === 'bearer') return this.tokenReviews?.identify(credential.token);
    return this.passwords?.check(credential.username, credential.password, call);
  }

  authorize(principal: Principal, action: Action): Eventually<Decision> {
    return this.accessReviews?.authorize(principal, action) ?? NOT_DELEGATED;
  }

  signInUrl({ url }: Call): string {
    return `${this.config.sidecar.browser.prefix}/start?${new URLSearchParams({ rd: url })}`;
  }

  async close(): Promise<void> {
    await Promise.all([...this.servers.values()].map((server) => server.close()));
  }

  private async lookUp(holder: Holder): Promise<Principal | undefined> {
    return holder.token === undefined ? this.passwords?.find(holder.user) : this.users.holderOf(holder.token);
  }

  private serverAt(endpoint: SidecarSettings['server']): ApiServer {
    const server = this.servers.get(endpoint) ?? connect(endpoint, this.config.env);
    this.servers.set(endpoint, server);
    return server;
  }
}
