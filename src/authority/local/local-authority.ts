import { createHmac, randomBytes } from 'node:crypto';
import type { Call } from '../../http/call.js';
import { type Eventually, Refusal } from '../../http/refusal.js';
import type { Action, Decision } from '../../rbac/action.js';
import { Decisions } from '../../rbac/decisions.js';
import type { Policy } from '../../rbac/policy.js';
import type { Principal } from '../../rbac/principal.js';
import type { Reader, Store } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { Authority, Credential } from '../authority.js';
import { CredentialCache, type Load, type Proof } from './credential-cache.js';
import type { Groups } from './groups.js';
import type { Passwords } from './passwords.js';
import type { Sessions } from './sessions.js';
import { type SignIns, userOfIdentity } from './sign-ins.js';

/** A password that was right is not checked again for this long, or for the recheck interval if that is shorter. */
const PASSWORD_CACHE_MS = 60_000;

/** One kind of bearer token. */
export interface TokenKind {
  /** Whether a token is of this kind, good or not. One that no kind claims is the app's. */
  claims(token: string): boolean;
  /** @param idle The use does not count as activity. */
  prove(token: string, reader: Reader, idle: boolean): Promise<Proof | Refusal>;
}

interface LocalParts {
  readonly store: Store;
  readonly policy: Policy;
  readonly groups: Groups;
  readonly signIns: SignIns;
  readonly sessions: Sessions;
  readonly passwords: Passwords;
  readonly tokenKinds: readonly TokenKind[];
  readonly recheckInterval: number;
  readonly telemetry: Telemetry;
  signInUrl(call: Call): string;
}

/** Answers from the store and the RBAC index. */
export class LocalAuthority implements Authority {
  readonly checksPasswords: boolean;
  private readonly decisions: Decisions;
  private readonly caches: Readonly<Record<Credential['type'], CredentialCache>>;
  /** Keeps passwords out of the cache's keys. */
  private readonly pepper = randomBytes(32);

  constructor(private readonly parts: LocalParts) {
    this.checksPasswords = parts.passwords.providers.length > 0;
    this.decisions = new Decisions(parts.policy);
    const cache = (): CredentialCache => new CredentialCache(parts.store);
    this.caches = { session: cache(), bearer: cache(), password: cache() };
  }

  identify(credential: Credential, call: Call): Eventually<Principal | Refusal | undefined> {
    const cache = this.caches[credential.type];
    const key = this.keyOf(credential, call);
    const cached = cache.get(key, call.recheck === 'idle');
    this.parts.telemetry.metrics?.cache(credential.type, cached !== undefined);
    if (cached) return cached;
    const load = this.loaderOf(credential, call);
    return load && cache.load(key, load);
  }

  authorize(principal: Principal, action: Action): Eventually<Decision> {
    const { store } = this.parts;
    if (store.fresh) return this.decisions.authorize(principal, action);
    return store.sync().then(() => this.decisions.authorize(principal, action));
  }

  signInUrl(call: Call): string {
    return this.parts.signInUrl(call);
  }

  close(): void {
    for (const cache of Object.values(this.caches)) cache.close();
  }

  private keyOf(credential: Credential, { address }: Call): string {
    if (credential.type === 'session') return credential.cookie;
    if (credential.type === 'bearer') return credential.token;
    // By address, so that a password which is remembered for its owner does not take a guesser past the throttle.
    const { username, password } = credential;
    return createHmac('sha256', this.pepper).update(`${address} ${username}:${password}`).digest('base64');
  }

  private loaderOf(credential: Credential, call: Call): Load | undefined {
    const idle = call.recheck === 'idle';
    switch (credential.type) {
      case 'session':
        return (reader) => this.parts.sessions.prove(reader, credential.cookie, idle);
      case 'bearer': {
        const kind = this.parts.tokenKinds.find((each) => each.claims(credential.token));
        return kind && ((reader) => kind.prove(credential.token, reader, idle));
      }
      case 'password':
        if (!this.checksPasswords) return undefined;
        return (reader) => this.provePassword(credential.username, credential.password, call, reader);
    }
  }

  private async provePassword(
    username: string,
    password: string,
    call: Call,
    reader: Reader,
  ): Promise<Proof | Refusal> {
    const { passwords, signIns, groups, recheckInterval } = this.parts;
    const vouched = await passwords.check(username, password, call, undefined, reader);
    if (vouched instanceof Refusal) return vouched;
    await signIns.admit(vouched, call, async () => undefined);
    const user = await userOfIdentity(reader, vouched.by.name, vouched.identity.id);
    if (!user)
      return new Refusal(
        'invalid_credential',
        'Your user was just removed. Ask your administrator.',
        'the user is gone',
      );
    const until = Date.now() + Math.min(PASSWORD_CACHE_MS, recheckInterval);
    return { principal: groups.principalOf(user, vouched.identity), until };
  }
}
