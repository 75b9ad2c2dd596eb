import { randomUUID } from 'node:crypto';
import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import { identityName, mapIdentity, mappedUser } from '../../identity/mapping.js';
import type { Identity, Provider, ProviderEntry } from '../../identity/provider.js';
import { Identity as IdentityObject, type User } from '../../resources/kinds/users.js';
import type { Reader, Store, Writer } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { Proof } from './credential-cache.js';
import type { Groups } from './groups.js';
import { spendLogoutToken } from './logout-receipts.js';
import type { Rechecks } from './recheck.js';
import { SignIn } from './records.js';

export interface OpenProvider<P extends Provider = Provider> extends ProviderEntry {
  readonly provider: P;
}

/** A person whom a provider has just vouched for. */
export interface Vouched {
  readonly by: OpenProvider;
  readonly identity: Identity;
}

/** The user that a provider's account is mapped to. */
export async function userOfIdentity(reader: Reader, provider: string, id: string): Promise<User | undefined> {
  const identity = await reader.get(IdentityObject, identityName(provider, id));
  return identity && mappedUser(reader, identity);
}

/** Turns what providers say into users, and keeps it for the sessions and tokens that rest on it. */
export class SignIns {
  /** @param isStillAccepted Asks the newest config, which a reload may have changed while a provider was asked. */
  constructor(
    private readonly store: Store,
    readonly providers: readonly OpenProvider[],
    private readonly groups: Groups,
    private readonly rechecks: Rechecks,
    private readonly telemetry: Telemetry,
    private readonly isStillAccepted: (vouched: Vouched) => boolean,
  ) {}

  /** Maps the person to a user, and runs `work` in the same transaction. Throws a `Refusal` if there is no such user. */
  async admit<R>({ by, identity }: Vouched, call: Call, work: (writer: Writer, user: User) => Promise<R>): Promise<R> {
    try {
      const [user, result] = await this.store.transaction(async (writer) => {
        if (!this.isStillAccepted({ by, identity })) {
          const reason = 'the provider or the password was removed during the sign-in';
          throw new Refusal('sign_in_refused', 'This way to sign in has just changed. Try again.', reason);
        }
        const mapped = await mapIdentity(writer, by, identity);
        return [mapped.metadata.name, await work(writer, mapped)] as const;
      });
      this.telemetry.metrics?.signIn(by.name, 'success');
      const reason = `vouched for by ${by.name}`;
      this.telemetry.audit({
        event: 'sign-in',
        reason,
        requestId: call.id,
        user,
        provider: by.name,
        address: call.address,
      });
      return result;
    } catch (error) {
      this.telemetry.metrics?.signIn(by.name, error instanceof Refusal ? 'refused' : 'unavailable');
      throw error;
    }
  }

  /** Admits the person and records the sign-in. `work` adds what rests on it, in the same transaction. */
  async record<R>(
    vouched: Vouched,
    call: Call,
    expiresAt: number,
    work: (writer: Writer, signIn: SignIn) => Promise<R>,
  ): Promise<R> {
    const facts = await this.rechecks.factsOf(vouched.identity);
    return this.admit(vouched, call, async (writer, { metadata }) => {
      const holder = { userName: metadata.name, userUID: metadata.uid ?? '', provider: vouched.by.name };
      return work(
        writer,
        await writer.create(SignIn, { metadata: { name: randomUUID() }, ...holder, ...facts, expiresAt }),
      );
    });
  }

  /** Keeps a sign-in for a token that rests on it. With no `expiresAt`, it is kept for ever. False if it has ended. */
  async keep(writer: Writer, name: string, expiresAt: number | undefined): Promise<boolean> {
    const signIn = await writer.get(SignIn, name);
    if (!signIn) return false;
    const later = expiresAt && signIn.expiresAt && Math.max(expiresAt, signIn.expiresAt);
    await writer.update(SignIn, { ...signIn, expiresAt: later, hasTokens: true });
    return true;
  }

  /** Who a sign-in proves now. Nothing if it has ended, or its provider, identity or user is gone. */
  async prove(reader: Reader, name: string): Promise<Proof | undefined> {
    const stored = await reader.get(SignIn, name);
    const by = stored && this.providerNamed(stored.provider);
    const current = stored && by && (await this.rechecks.current(stored, by.provider));
    if (!current) return undefined;
    const { signIn, until } = current;
    const user = await userOfIdentity(reader, signIn.provider, signIn.identity.id);
    if (!user || user.metadata.uid !== signIn.userUID) return undefined;
    return { principal: this.groups.principalOf(user, signIn.identity), until };
  }

  /** Ends what a provider's back-channel logout names, and with it every session and token that rests on it. */
  async endAtProvider(
    provider: string,
    token: string,
    { id, sessionId }: { id?: string; sessionId?: string },
  ): Promise<SignIn[]> {
    const owner = id === undefined ? undefined : (await userOfIdentity(this.store, provider, id))?.metadata.name;
    if (owner === undefined && sessionId === undefined) return [];
    const named = (await this.store.list(SignIn, { owner })).filter(
      ({ identity, provider: its }) =>
        its === provider &&
        (id === undefined || identity.id === id) &&
        (sessionId === undefined || (identity.sessionId ?? (id && sessionId)) === sessionId),
    );
    return this.store.transaction(async (writer) => {
      if (!(await spendLogoutToken(writer, provider, token))) return [];
      for (const { metadata } of named) await writer.delete(SignIn, metadata.name);
      return named;
    });
  }

  /** Where a browser ends the provider's own session, if the provider wants that. */
  async signOutUrl(signIn: SignIn, returnTo: string): Promise<string | undefined> {
    const provider = this.providerNamed(signIn.provider)?.provider;
    const identity = await this.rechecks.identityOf(signIn);
    return identity && provider?.shape === 'redirect' ? provider.signOutUrl?.(identity, returnTo) : undefined;
  }

  providerNamed(name: string | undefined): OpenProvider | undefined {
    return this.providers.find((entry) => entry.name === name);
  }
}
