import { createHmac } from 'node:crypto';
import { networkOf } from '../../http/hosts.js';
import type { Resource, StoredKind } from '../../resources/kind.js';
import { type Reader, type Store, upsert } from '../../store/store.js';

const MINUTE = 60_000;
/** Failures are forgotten this long after the first. */
const WINDOW_MS = 60 * MINUTE;
const FIRST_DELAY_MS = 10_000;
/** An address from which an account has signed in is spared the wider limits for this long. */
const FAMILIAR_MS = 30 * 24 * 60 * MINUTE;
/** Names and addresses are hashed into this many counters of each scope, which bounds the table. */
const BUCKETS = 2 ** 18;

/** How many failures are free, and the longest wait after them. Each further failure doubles the wait. */
const LIMITS = {
  pair: { free: 5, longest: 5 * MINUTE },
  account: { free: 20, longest: MINUTE },
  address: { free: 40, longest: 5 * MINUTE },
} as const;
type Scope = keyof typeof LIMITS;

interface Counter extends Resource {
  failures: number;
  firstAt: number;
  lastAt: number;
  familiarUntil: number;
}
const Counter: StoredKind<Counter> = {
  apiVersion: 'postern.io/v1',
  kind: 'Throttle',
  expiry: ({ firstAt, familiarUntil }) => Math.max(firstAt + WINDOW_MS, familiarUntil),
};

/**
 * Slows password guessing: by one address at one account, by all addresses at one account, and by one address at all.
 * A stranger's failures never hold up an address from which the account has signed in before.
 */
export class Throttle {
  /** @param key Keeps a stranger from choosing a name that shares a counter with someone else's. */
  constructor(
    private readonly store: Pick<Store, 'get' | 'transaction'>,
    private readonly key: string | Uint8Array,
  ) {}

  /** How many milliseconds remain before `address` may try `account` again. */
  async waitFor(account: string, address: string): Promise<number> {
    const counter = (scope: Scope): Promise<Counter | undefined> =>
      this.store.get(Counter, this.nameOf(scope, account, address));
    const pair = await counter('pair');
    const own = remaining('pair', pair);
    if (pair && pair.familiarUntil > Date.now()) return own;
    return Math.max(
      own,
      remaining('account', await counter('account')),
      remaining('address', await counter('address')),
    );
  }

  async failed(accounts: readonly string[], address: string): Promise<void> {
    const scopes = Object.keys(LIMITS) as Scope[];
    const names = new Set(accounts.flatMap((account) => scopes.map((scope) => this.nameOf(scope, account, address))));
    const now = Date.now();
    await this.store.transaction(async (writer) => {
      for (const name of names) {
        await upsert(writer, Counter, { name }, (stored) => {
          const running = stored?.failures && now < stored.firstAt + WINDOW_MS ? stored : { failures: 0, firstAt: now };
          const familiarUntil = stored?.familiarUntil ?? 0;
          return { failures: running.failures + 1, firstAt: running.firstAt, lastAt: now, familiarUntil };
        });
      }
    });
  }

  async succeeded(account: string, address: string): Promise<void> {
    const name = this.nameOf('pair', account, address);
    const stored = await this.store.get(Counter, name);
    if (stored?.failures === 0 && stored.familiarUntil > Date.now() + FAMILIAR_MS / 2) return;
    const cleared = { failures: 0, firstAt: 0, lastAt: 0, familiarUntil: Date.now() + FAMILIAR_MS };
    await this.store.transaction((writer) => upsert(writer, Counter, { name }, () => cleared));
  }

  /** Makes what `reader` is loading depend on the count of this address at this account. */
  async watch(reader: Reader, account: string, address: string): Promise<void> {
    await reader.get(Counter, this.nameOf('pair', account, address));
  }

  private nameOf(scope: Scope, account: string, address: string): string {
    const subject = JSON.stringify([scope !== 'address' && account, scope !== 'account' && networkOf(address)]);
    return `${scope}-${createHmac('sha256', this.key).update(subject).digest().readUInt32BE() % BUCKETS}`;
  }
}

function remaining(scope: Scope, counter: Counter | undefined): number {
  const { free, longest } = LIMITS[scope];
  if (!counter || counter.failures < free) return 0;
  return Math.max(0, counter.lastAt + Math.min(longest, FIRST_DELAY_MS * 2 ** (counter.failures - free)) - Date.now());
}
