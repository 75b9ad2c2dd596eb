import type { SidecarSettings } from '../../config/oauth-proxy/settings.js';
import type { Config } from '../../config/schema.js';
import type { Call } from '../../http/call.js';
import type { Eventually, Refusal } from '../../http/refusal.js';
import type { Action, Decision } from '../../rbac/action.js';
import type { Principal } from '../../rbac/principal.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { Authority, Credential } from '../authority.js';
import { AccessReviews } from './access-reviews.js';
import { OAuthServer } from './oauth-server.js';
import type { PasswordFile } from './password-file.js';
import { type Holder, SealedSessions, type SessionMemory } from './sealed-sessions.js';
import { Servers } from './servers.js';
import { TokenReviews } from './token-reviews.js';
import { Users } from './users.js';

export type SidecarConfig = Config & { readonly sidecar: SidecarSettings };

const NOT_DELEGATED: Decision = { allowed: false, reason: '--openshift-delegate-urls is not set' };

/** A cluster or a hub. Nothing is asked of it at start, so a sidecar comes up while it is down. */
export class RemoteAuthority implements Authority {
  readonly checksPasswords: boolean;
  readonly oauth: OAuthServer;
  readonly users: Users;
  readonly sessions: SealedSessions;
  private readonly tokenReviews?: TokenReviews;
  private readonly accessReviews?: AccessReviews;
  private readonly servers: Servers;

  constructor(
    private readonly config: SidecarConfig,
    memory: SessionMemory,
    { metrics }: Telemetry,
    readonly passwords?: PasswordFile,
  ) {
    const { sidecar, session, env } = config;
    const { client, lifetimes, delegation } = sidecar;
    this.servers = new Servers(sidecar, env);
    this.checksPasswords = passwords !== undefined;
    this.oauth = new OAuthServer(client, this.servers);
    this.users = new Users(this.servers.main, client, lifetimes, metrics);
    const { cookieDomain: domain, maxAge } = session;
    const settings = { client: client.id, domain, maxAge, refresh: sidecar.browser.refresh, lifetimes };
    this.sessions = new SealedSessions(settings, memory, (holder) => this.lookUp(holder), metrics);
    if (!delegation) return;
    const tokenLifetimes = { allowed: lifetimes.token, denied: lifetimes.denied };
    this.tokenReviews = new TokenReviews(this.servers.at(delegation.tokenReviews), tokenLifetimes, metrics);
    this.accessReviews = new AccessReviews(this.servers.at(delegation.accessReviews), lifetimes, metrics);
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

  close(): Promise<void> {
    return this.servers.close();
  }

  private async lookUp(holder: Holder): Promise<Principal | undefined> {
    return holder.token === undefined ? this.passwords?.find(holder.user) : this.users.holderOf(holder.token);
  }
}
