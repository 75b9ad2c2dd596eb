import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Lifetimes } from '../../config/oauth-proxy/settings.js';
import { type Call, hostnameOf } from '../../http/call.js';
import { after, type Eventually } from '../../http/refusal.js';
import type { Sealer } from '../../keys/sealer.js';
import type { Principal } from '../../rbac/principal.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import { Answers } from './answers.js';
import type { Grant } from './oauth-server.js';

const MAX_ENDED = 20_000;

/** A user of the authority has a token, and one of the password file has none. */
export type Holder = Partial<Grant> & { readonly user: string };

/** All that a cookie holds. Beside a token the name is only for logs: the authority is asked, again and again. */
type Session = Holder & {
  readonly id: string;
  readonly client: string;
  /** The host name, or the cookie's domain. */
  readonly site: string;
  readonly issuedAt: number;
};

/** One whom a cookie has proved. */
export interface Visitor extends Principal {
  readonly session: Session;
  /** The same session in a newer cookie. */
  readonly renewed?: string;
}

interface SessionSettings {
  readonly client: string;
  readonly domain?: string;
  readonly maxAge: number;
  /** Zero: cookies are never renewed. */
  readonly refresh: number;
  readonly lifetimes: Lifetimes;
}

/** What outlives a reload. */
export interface SessionMemory {
  readonly sealer: Sealer;
  /** Sessions that were signed out in this process. Other replicas learn of it from the authority. */
  readonly ended: LRUCache<string, true>;
  /** When this process last saw each name leave the password file. Cookies from before then stay ended. */
  readonly removedAt: Map<string, number>;
}

export function endedSessions(): SessionMemory['ended'] {
  return new LRUCache({ maxSize: MAX_ENDED, sizeCalculation: () => 1 });
}

/** Sessions that live in their cookies alone, so that replicas need share nothing but the secret. */
export class SealedSessions {
  private readonly visitors: Answers<Visitor | undefined>;

  /** @param lookUp Who holds a session now, or nothing if they no longer may. */
  constructor(
    private readonly settings: SessionSettings,
    private readonly memory: SessionMemory,
    private readonly lookUp: (holder: Holder) => Promise<Principal | undefined>,
    metrics?: Metrics,
  ) {
    const { token, denied } = settings.lifetimes;
    this.visitors = new Answers('sessions', (visitor) => (visitor ? token : denied), metrics);
  }

  async start(grant: Partial<Grant>, user: Principal, call: Call): Promise<{ cookie: string; visitor: Visitor }> {
    const id = randomBytes(12).toString('base64url');
    const { client } = this.settings;
    const session: Session = { ...grant, user: user.name, id, client, site: this.siteOf(call), issuedAt: Date.now() };
    return { cookie: await this.memory.sealer.seal(session), visitor: { ...user, session } };
  }

  identify(cookie: string, call: Call): Eventually<Visitor | undefined> {
    const known = this.visitors.get(cookie, () => this.load(cookie));
    return after(known, (visitor) =>
      visitor?.session.site === this.siteOf(call) && this.isLive(visitor.session) ? visitor : undefined,
    );
  }

  /** The cookie that should replace a visitor's, if theirs is due. */
  renewal({ session, renewed }: Visitor): string | undefined {
    return renewed && Date.now() - session.issuedAt > this.settings.refresh ? renewed : undefined;
  }

  /** Asks nobody, so it works while the authority is down. Returns the session, if there was one. */
  async end(cookie: string): Promise<Session | undefined> {
    const session = await this.open(cookie);
    if (session) this.memory.ended.set(session.id, true);
    return session;
  }

  private async load(cookie: string): Promise<Visitor | undefined> {
    const session = await this.open(cookie);
    const principal = session && (await this.lookUp(session));
    if (!session || !principal) return undefined;
    const renewed = this.settings.refresh
      ? await this.memory.sealer.seal({ ...session, issuedAt: Date.now() })
      : undefined;
    return { ...principal, session, renewed };
  }

  private async open(cookie: string): Promise<Session | undefined> {
    const session = await this.memory.sealer.unseal<Session>(cookie);
    return session?.client === this.settings.client && this.isLive(session) ? session : undefined;
  }

  private isLive({ id, user, token, issuedAt, expiresAt = Infinity }: Session): boolean {
    if (token === undefined && issuedAt <= (this.memory.removedAt.get(user) ?? 0)) return false;
    return Date.now() < Math.min(issuedAt + this.settings.maxAge, expiresAt) && !this.memory.ended.has(id);
  }

  private siteOf(call: Call): string {
    return this.settings.domain ?? hostnameOf(call.host);
  }
}
