import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../faults/fault.js';
import { Outage } from '../../faults/outage.js';
import { Refusal } from '../../http/refusal.js';
import type { Identity, Provider } from '../../identity/provider.js';
import type { Sealer } from '../../keys/sealer.js';
import type { Store } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { SignIn } from './records.js';

/** Longer than a provider's timeouts. It matters only if the process that is checking dies. */
const LEASE_MS = 60_000;
const RETRY_MS = 10_000;
const WAIT_MS = 50;

interface RecheckSettings {
  readonly recheckInterval: number;
  readonly outageGrace: number;
}

/** Asks providers again about those who are signed in. One process asks at a time, as refresh tokens are single-use. */
export class Rechecks {
  constructor(
    private readonly store: Store,
    private readonly sealer: Sealer,
    private readonly settings: RecheckSettings,
    private readonly telemetry: Telemetry,
  ) {}

  /** The sign-in as it stands, and until when. Nothing if the provider has ended it. */
  async current(stored: SignIn, provider: Provider): Promise<{ signIn: SignIn; until: number } | undefined> {
    if (!provider.recheck) return { signIn: stored, until: Infinity };
    if (provider.local) {
      const identity = await provider.recheck(stored.identity);
      return identity && { signIn: { ...stored, identity }, until: Infinity };
    }
    let signIn: SignIn | undefined = stored;
    for (const arrivedAt = Date.now(); signIn; signIn = await this.store.get(SignIn, signIn.metadata.name)) {
      const now = Date.now();
      const dueAt =
        signIn.checkedAt + Math.min(this.settings.recheckInterval, signIn.identity.recheckAfter ?? Infinity);
      if (now < dueAt || signIn.checkedAt >= arrivedAt) return { signIn, until: dueAt };

      const busy = now < (signIn.checkingUntil ?? 0);
      const graceEnd = dueAt + this.settings.outageGrace;
      const { retryAt } = signIn;
      if (retryAt !== undefined && now < graceEnd) {
        // The provider was down a moment ago, so requests do not wait for the next try.
        if (!busy && now >= retryAt) this.check(signIn, provider).catch(() => undefined);
        return { signIn, until: Math.min(graceEnd, Math.max(retryAt, now + 1000)) };
      }
      if (busy) await sleep(WAIT_MS);
      else if (retryAt === undefined || arrivedAt >= retryAt) await this.check(signIn, provider);
      else throw new Outage(`the sign-in provider "${signIn.provider}"`, 'it has been down past session.outageGrace');
    }
    return undefined;
  }

  async factsOf({ memo, ...identity }: Identity): Promise<Pick<SignIn, 'identity' | 'sealedMemo' | 'checkedAt'>> {
    const sealedMemo = memo && (await this.sealer.seal({ memo }));
    return { identity, sealedMemo, checkedAt: Date.now() };
  }

  /** Nothing if the key that sealed its memo is gone. */
  async identityOf({ identity, sealedMemo }: SignIn): Promise<Identity | undefined> {
    if (!sealedMemo) return identity;
    const unsealed = await this.sealer.unseal<Pick<Identity, 'memo'>>(sealedMemo);
    return unsealed && { ...identity, memo: unsealed.memo };
  }

  private async check(signIn: SignIn, provider: Provider): Promise<void> {
    const { name, resourceVersion } = signIn.metadata;
    const leased = await this.store.transaction(async (writer) => {
      const unchanged = (await writer.get(SignIn, name))?.metadata.resourceVersion === resourceVersion;
      return unchanged && writer.update(SignIn, { ...signIn, checkingUntil: Date.now() + LEASE_MS });
    });
    if (!leased) return;
    const outcome = await this.ask(signIn, provider);
    await this.store.transaction(async (writer) => {
      const latest = await writer.get(SignIn, name);
      if (latest && outcome) await writer.update(SignIn, { ...latest, ...outcome, checkingUntil: undefined });
      else await writer.delete(SignIn, name);
    });
  }

  private async ask(signIn: SignIn, provider: Provider): Promise<Partial<SignIn> | undefined> {
    const about = { user: signIn.userName, provider: signIn.provider };
    let reason = 'the provider no longer vouches for this person';
    try {
      const known = await this.identityOf(signIn);
      const identity = known && (await provider.recheck?.(known));
      if (identity) return { ...(await this.factsOf(identity)), retryAt: undefined };
      if (!known) reason = 'the cookie secret that sealed this sign-in is gone';
    } catch (error) {
      if (!(error instanceof Refusal)) {
        this.telemetry.log.warn({ ...about, reason: describeError(error) }, 'could not check a sign-in again');
        return { retryAt: Date.now() + Math.min(RETRY_MS, this.settings.recheckInterval) };
      }
      reason = error.reason;
    }
    this.telemetry.audit({ event: 'sign-out', ...about, reason });
    return undefined;
  }
}
