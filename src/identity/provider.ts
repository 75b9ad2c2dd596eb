import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { z } from 'zod';
import { plainName } from '../resources/names.js';
import type { Environment } from '../settings/sources.js';
import type { Telemetry } from '../telemetry/telemetry.js';

// Every method here throws an `Outage` if the provider gives no usable answer, and a `Refusal` if the person may not
// sign in for a reason that they should be told.

/** A person, as a provider knows them. It survives JSON. */
export interface Identity {
  /** Unique at the provider, and stable: OpenShift's `providerUserName`, before any `b64:` encoding. */
  readonly id: string;
  readonly preferredUsername?: string;
  readonly fullName?: string;
  /** Never an address that the provider calls unverified. */
  readonly email?: string;
  /** The provider says neither way, so no access may rest on the address. */
  readonly emailUnverified?: true;
  readonly groups: readonly string[];
  /** What the provider needs to check the person again, such as a refresh token. It is stored encrypted. */
  readonly memo?: Readonly<Record<string, string>>;
  /** Changes with the password, so that `recheck` can tell. It is stored in clear. */
  readonly passwordStamp?: string;
  /** The provider's own session, which a back-channel logout names. */
  readonly sessionId?: string;
  /** Check again after this many milliseconds, if that is sooner than `session.recheckInterval`. */
  readonly recheckAfter?: number;
}

interface BaseProvider {
  /** The person as they are now, or nothing if they may no longer sign in. No two calls for one sign-in overlap. */
  recheck?(identity: Identity): Promise<Identity | undefined>;
  /** `recheck` reads only memory, so it is asked whenever a credential is loaded. It lists every account's stamp. */
  readonly local?: { readonly passwordStamps: ReadonlyMap<string, string> };
  /** Tries the provider with no user, for `postern check --connect`. Throws what is wrong in an operator's words. */
  probe?(): Promise<void>;
  close?(): Promise<void>;
}

/** What a typed name led to. Failed attempts are counted by `id`, so every spelling of a name shares one count. */
export interface Account {
  readonly id: string;
  /** Nothing for a wrong password. */
  verify(password: string): Promise<Identity | undefined>;
}

export interface PasswordProvider extends BaseProvider {
  readonly shape: 'password';
  find(username: string): Promise<Account | undefined>;
  /** Takes as long as a wrong password does, so that timing does not tell which names exist. */
  decoy?(password: string): Promise<void>;
}

/** One trip to a provider and back. */
export interface Attempt {
  readonly redirectUri: string;
  readonly state: string;
  /** A PKCE verifier and a nonce, derived from a random secret that the browser keeps until it returns. */
  readonly verifier: string;
  readonly nonce: string;
}

export interface RedirectProvider extends BaseProvider {
  readonly shape: 'redirect';
  /** Where to send the browser. */
  begin(attempt: Attempt): Promise<string>;
  /** @param query The callback's query. Its `state` has been checked, and it has no `error`. */
  finish(attempt: Attempt, query: URLSearchParams): Promise<Identity>;
  /** Where the browser ends the provider's own session, if that is wanted. */
  signOutUrl?(identity: Identity, returnTo: string): Promise<string | undefined>;
  /** Verifies a back-channel logout token, and says whose sign-ins it ends. */
  verifyLogout?(token: string): Promise<{ id?: string; sessionId?: string }>;
}

/** An authenticating proxy in front of Postern does the signing in, and names the person in headers. */
export interface HeaderProvider extends BaseProvider {
  readonly shape: 'header';
  /** The CA of that proxy's client certificate, which the HTTPS listener must ask for. */
  readonly clientCA: string;
  /** Whether a connection comes from that proxy. */
  isGateway(socket: Socket): boolean;
  /** Nothing if the request names nobody, or does not come from that proxy. */
  identify(request: IncomingMessage): Identity | undefined;
  /** Where a browser, or a client that takes challenges, is sent from `requested` to authenticate. */
  loginUrl(requested: URL): string | undefined;
  challengeUrl(requested: URL): string | undefined;
}

export type Provider = PasswordProvider | RedirectProvider | HeaderProvider;

const MAPPING_METHODS = ['claim', 'lookup', 'generate', 'add'] as const;
export type MappingMethod = (typeof MAPPING_METHODS)[number];

/** The fields that every entry of `identityProviders` has. */
export const entryFields = {
  name: plainName.describe('Prefixed to identities, and part of the callback URL. Renaming it orphans its identities.'),
  displayName: z.string().optional().describe('Shown on the sign-in page. Default: the name.'),
  mappingMethod: z.enum(MAPPING_METHODS).default('claim').describe('How a new identity gets its user.'),
};

/** What an entry of `identityProviders` is parsed into. */
export interface ProviderEntry {
  readonly name: string;
  readonly displayName?: string;
  readonly type: string;
  readonly mappingMethod: MappingMethod;
  /** Its users, if the config itself lists them. */
  readonly userNames?: readonly string[];
  /** Loads the provider's libraries, but does not call it: Postern starts while a provider is down. */
  open(context: ProviderContext): Promise<Provider>;
}

export interface ProviderContext {
  readonly telemetry: Telemetry;
  readonly env: Environment;
}
