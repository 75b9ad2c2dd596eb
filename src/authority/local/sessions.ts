import { randomBytes } from 'node:crypto';
import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import { sha256 } from '../../keys/digests.js';
import type { Sealer } from '../../keys/sealer.js';
import type { Reader, Store } from '../../store/store.js';
import type { Proof } from './credential-cache.js';
import { Session, SignIn } from './records.js';
import { endUnder, type SessionLimits } from './session-limits.js';
import type { SignIns, Vouched } from './sign-ins.js';

/** Use is written down this many times per idle limit, so an idle session may end up to 5% early. */
const TOUCHES_PER_IDLE_LIMIT = 20;

/** Browsers' sessions. The cookie holds a sealed random id; the store holds only its hash. */
export class Sessions {
  constructor(
    private readonly store: Store,
    private readonly signIns: SignIns,
    private readonly sealer: Sealer,
    readonly limits: SessionLimits,
  ) {}

  /** Returns the value for the cookie. */
  async start(vouched: Vouched, call: Call): Promise<string> {
    const id = randomBytes(32).toString('base64url');
    const now = Date.now();
    const expiresAt = now + this.limits.maxAge;
    await this.signIns.record(vouched, call, expiresAt, (writer, signIn) =>
      writer.create(Session, {
        metadata: { name: sha256(id) },
        userName: signIn.userName,
        signIn: signIn.metadata.name,
        startedAt: now,
        lastSeenAt: now,
        expiresAt,
        address: call.address,
        userAgent: (call.headers['user-agent'] ?? '').slice(0, 256),
      }),
    );
    return this.sealer.seal({ id });
  }

  /** The record that a cookie names, whether or not it is still good. */
  async find(reader: Reader, cookie: string): Promise<Session | undefined> {
    const name = await this.nameIn(cookie);
    return name === undefined ? undefined : reader.get(Session, name);
  }

  /** When a session ends unless it is used. */
  endOf(session: Session): number {
    return endUnder(this.limits, session);
  }

  /** @param idle The use does not count as activity. */
  async prove(reader: Reader, cookie: string, idle: boolean): Promise<(Proof & { session: Session }) | Refusal> {
    const name = await this.nameIn(cookie);
    if (name === undefined) return ended('the session cookie is damaged, or no known key sealed it');
    const found = await reader.get(Session, name);
    if (!found) return ended('the session was signed out or revoked, or expired and was swept away');
    const whose = `the session of ${found.userName}`;
    if (Date.now() >= this.endOf(found)) {
      const unused = this.endOf(found) === found.lastSeenAt + this.limits.idleTimeout;
      return ended(`${whose} has passed session.${unused ? 'idleTimeout' : 'maxAge'}`);
    }
    const proof = await this.signIns.prove(reader, found.signIn);
    if (!proof) return ended(`${whose} has ended: its provider no longer vouches for it, or its user is gone`);
    const interval = this.limits.idleTimeout / TOUCHES_PER_IDLE_LIMIT;
    const session = idle || Date.now() < found.lastSeenAt + interval ? found : await this.touch(found);
    if (!session) return ended(`${whose} was just signed out`);
    const until = Math.min(proof.until, this.endOf(session));
    return { principal: proof.principal, until, touchAt: session.lastSeenAt + interval, session };
  }

  /** Ends a session by its name. Tokens that it gave live on. Returns its sign-in, if it had one. */
  end(name: string): Promise<SignIn | undefined> {
    return this.store.transaction(async (writer) => {
      const session = await writer.delete(Session, name);
      const signIn = session && (await writer.get(SignIn, session.signIn));
      if (signIn && !signIn.hasTokens) await writer.delete(SignIn, signIn.metadata.name);
      return signIn;
    });
  }

  private async nameIn(cookie: string): Promise<string | undefined> {
    const id = (await this.sealer.unseal<{ id?: string }>(cookie))?.id;
    return id === undefined ? undefined : sha256(id);
  }

  private touch({ metadata }: Session): Promise<Session | undefined> {
    return this.store.transaction(async (writer) => {
      const session = await writer.get(Session, metadata.name);
      return session && writer.update(Session, { ...session, lastSeenAt: Date.now() });
    });
  }
}

function ended(reason: string): Refusal {
  return new Refusal('not_signed_in', 'Sign in again.', reason);
}
