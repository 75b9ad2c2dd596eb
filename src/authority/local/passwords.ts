import { counted } from '../../faults/counted.js';
import { Outage } from '../../faults/outage.js';
import type { Call } from '../../http/call.js';
import { networkOf } from '../../http/hosts.js';
import { Refusal } from '../../http/refusal.js';
import type { Account, PasswordProvider } from '../../identity/provider.js';
import type { Reader } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { KeyedLock } from './keyed-lock.js';
import type { OpenProvider, Vouched } from './sign-ins.js';
import type { Throttle } from './throttle.js';

const MAX_LENGTH = 1024;
/** Checks under way. Past these, a sign-in is refused at once rather than queued. */
const MAX_PENDING = 512;
const MAX_PENDING_PER_ADDRESS = 128;

type Entry = OpenProvider<PasswordProvider>;

/** One check, and what has gone wrong in it so far. */
interface Attempt {
  readonly address: string;
  readonly cache?: Reader;
  readonly wrongFor: string[];
  readonly endTurns: (() => void)[];
  waitMs: number;
  outage?: Outage;
}

/** Checks passwords against the providers in order, under the throttle. Forms and Basic credentials both come here. */
export class Passwords {
  readonly providers: readonly Entry[];
  private readonly lock = new KeyedLock();
  private readonly pending = new Set<Attempt>();

  constructor(
    providers: readonly OpenProvider[],
    private readonly throttle: Throttle,
    private readonly telemetry: Telemetry,
  ) {
    this.providers = providers.filter((entry): entry is Entry => entry.provider.shape === 'password');
  }

  /**
   * Throws an `Outage` if a provider that might know the person is down.
   * @param only The one provider to ask.
   * @param cache The reader of a cache that will remember a right password. The next wrong one from this address
   * evicts it, or a throttled guesser could still tell the right password by its answer.
   */
  async check(
    username: string,
    password: string,
    call: Call,
    only?: string,
    cache?: Reader,
  ): Promise<Vouched | Refusal> {
    if (!username || !password) return wrong('the user name or the password is empty');
    if (username.length + password.length > MAX_LENGTH) return wrong('the user name or the password is too long');
    const address = networkOf(call.address);
    const fromAddress = [...this.pending].filter((other) => other.address === address).length;
    if (this.pending.size >= MAX_PENDING || fromAddress >= MAX_PENDING_PER_ADDRESS) {
      return throttled(1000, 'too many password checks are under way');
    }
    const providers = this.providers.filter(({ name }) => only === undefined || name === only);
    const attempt: Attempt = { address, cache, wrongFor: [], endTurns: [], waitMs: 0 };
    this.pending.add(attempt);
    try {
      return (await this.ask(providers, username, password, attempt)) ?? (await this.refuse(providers, attempt));
    } finally {
      this.pending.delete(attempt);
      for (const end of attempt.endTurns) end();
    }
  }

  private async ask(
    providers: Entry[],
    username: string,
    password: string,
    attempt: Attempt,
  ): Promise<Vouched | undefined> {
    for (const by of providers) {
      try {
        const account = await by.provider.find(username);
        const identity = account && (await this.verify(`${by.name}:${account.id}`, account, password, attempt));
        if (identity) return { by, identity };
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        attempt.outage = error;
      }
    }
    if (attempt.endTurns.length === 0 && !attempt.outage) {
      // An unknown name is treated like a known one, so that neither time nor throttling tells them apart.
      const verify = async (): Promise<undefined> => void (await providers[0]?.provider.decoy?.(password));
      await this.verify(`${UNKNOWN}${username.trim().toLowerCase()}`, { id: '', verify }, password, attempt);
    }
    return undefined;
  }

  private async verify(
    key: string,
    account: Account,
    password: string,
    attempt: Attempt,
  ): ReturnType<Account['verify']> {
    // One at a time, or a burst of guesses would all be checked before the first was counted.
    attempt.endTurns.push(await this.lock.take(key));
    const waitMs = await this.throttle.waitFor(key, attempt.address);
    attempt.waitMs = Math.max(attempt.waitMs, waitMs);
    if (waitMs > 0) return undefined;
    const identity = await account.verify(password);
    if (!identity) return void attempt.wrongFor.push(key);
    await this.throttle.succeeded(key, attempt.address);
    if (attempt.cache) await this.throttle.watch(attempt.cache, key, attempt.address);
    return identity;
  }

  private async refuse(providers: Entry[], { wrongFor, address, outage, waitMs }: Attempt): Promise<Refusal> {
    if (wrongFor.length > 0) await this.throttle.failed(wrongFor, address);
    const result = outage ? 'unavailable' : waitMs > 0 ? 'throttled' : 'refused';
    for (const { name } of providers) this.telemetry.metrics?.signIn(name, result);
    if (outage) throw outage;
    if (waitMs > 0) return throttled(waitMs, 'too many wrong passwords for this account or from this address');
    // A name that nobody has is not logged: it is often a password, typed in the wrong field.
    return wrong(
      wrongFor[0]?.startsWith(UNKNOWN) ? 'no provider knows the name' : `wrong password for ${wrongFor.join(', ')}`,
    );
  }
}

/** No provider's name is empty, so no real account's key starts with this. */
const UNKNOWN = ':';

function wrong(reason: string): Refusal {
  return new Refusal('invalid_credential', 'The user name or password is wrong. Try again.', reason);
}

function throttled(waitMs: number, reason: string): Refusal {
  const seconds = Math.ceil(waitMs / 1000);
  const message = `Too many sign-in attempts. Try again in ${counted(seconds, 'second')}.`;
  return new Refusal('throttled', message, reason, { 'retry-after': String(seconds) });
}
