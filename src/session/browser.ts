import { MAX_SESSION_COOKIES } from '../authn/session.js';
import type { Session } from '../authority/local/records.js';
import type { Sessions } from '../authority/local/sessions.js';
import type { Vouched } from '../authority/local/sign-ins.js';
import type { Call } from '../http/call.js';
import type { Cookies } from '../http/cookies.js';
import { Refusal } from '../http/refusal.js';
import { type RouteContext, setCookie } from '../http/routes.js';
import type { Principal } from '../rbac/principal.js';
import type { Reader } from '../store/store.js';
import { Forms } from './forms.js';
import type { Places } from './places.js';

export interface Visitor {
  readonly principal: Principal;
  readonly session: Session;
}

/** What Postern's own pages know of the browser in front of them. One sign-in serves the proxy and every page. */
export class Browser {
  readonly forms: Forms;

  constructor(
    readonly cookies: Cookies,
    readonly places: Places,
    private readonly sessions: Sessions,
    private readonly store: Reader,
  ) {
    this.forms = new Forms(cookies);
  }

  /** Who is signed in, if anyone. */
  async visitor(call: Call): Promise<Visitor | undefined> {
    for (const cookie of this.sessionCookies(call)) {
      const proof = await this.sessions.prove(this.store, cookie, false);
      if (!(proof instanceof Refusal)) return proof;
    }
    return undefined;
  }

  /** The sessions that the browser's cookies name. No provider is asked, so this works while one is down. */
  async storedSessions(call: Call): Promise<Session[]> {
    const found = await Promise.all(this.sessionCookies(call).map((cookie) => this.sessions.find(this.store, cookie)));
    return found.filter((session) => session !== undefined);
  }

  /** Starts a session, and ends the one that it replaces. */
  async signIn(context: RouteContext, vouched: Vouched): Promise<void> {
    const { call } = context.env;
    const cookie = await this.sessions.start(vouched, call);
    for (const { metadata } of await this.storedSessions(call)) await this.sessions.end(metadata.name);
    setCookie(context, this.cookies.serialize(call, this.cookies.session, cookie, this.sessions.limits.maxAge));
  }

  private sessionCookies(call: Call): string[] {
    return this.cookies.values(call, this.cookies.session).slice(0, MAX_SESSION_COOKIES);
  }
}
