import { type Authenticate, type Caller, firstOf, refusalsOf } from '../../authn/authenticator.js';
import { basicAuthenticator } from '../../authn/basic.js';
import { bearerAuthenticator } from '../../authn/bearer.js';
import { certificateAuthenticator } from '../../authn/certificate.js';
import { type Impersonate, impersonation } from '../../authn/impersonation.js';
import { sessionAuthenticator } from '../../authn/session.js';
import { websocketAuthenticator } from '../../authn/websocket.js';
import { AccessTokens } from '../../authority/local/access-tokens.js';
import { accountTokenKind } from '../../authority/local/account-token-kind.js';
import { LocalAuthority, type TokenKind } from '../../authority/local/local-authority.js';
import { Passwords } from '../../authority/local/passwords.js';
import { Rechecks } from '../../authority/local/recheck.js';
import { Sessions } from '../../authority/local/sessions.js';
import { SignIns, type Vouched } from '../../authority/local/sign-ins.js';
import { Throttle } from '../../authority/local/throttle.js';
import type { Call } from '../../http/call.js';
import { Cookies } from '../../http/cookies.js';
import { type Eventually, type Refusal, unlessRefused } from '../../http/refusal.js';
import { Browser } from '../../session/browser.js';
import { Places } from '../../session/places.js';
import type { RunningConfig } from '../site.js';
import type { Core } from './core.js';

/** All that tells who is calling, under one version of the config. */
export interface Access extends Core {
  readonly config: RunningConfig;
  readonly signIns: SignIns;
  readonly sessions: Sessions;
  readonly passwords: Passwords;
  readonly accessTokens: AccessTokens;
  readonly authority: LocalAuthority;
  readonly cookies: Cookies;
  readonly browser: Browser;
  readonly authenticate: Authenticate;
  readonly impersonate: Impersonate;
  /** Both of those steps, for Postern's own routes. */
  identify(call: Call): Eventually<Caller | Refusal>;
  close(): Promise<void>;
}

export async function openAccess(config: RunningConfig, core: Core): Promise<Access> {
  const { store, telemetry, groups, sealer } = core;
  const { session, env } = config;
  const providers = await Promise.all(
    config.identityProviders.map(async (entry) => ({ ...entry, provider: await entry.open({ telemetry, env }) })),
  );
  const rechecks = new Rechecks(store, sealer, session, telemetry);
  const isStillAccepted = ({ by, identity }: Vouched): boolean =>
    core.revocations.current?.accepts(by.name, identity) ?? false;
  const signIns = new SignIns(store, providers, groups, rechecks, telemetry, isStillAccepted);
  const sessions = new Sessions(store, signIns, sealer, session);
  const passwords = new Passwords(providers, new Throttle(store, core.storedKey), telemetry);
  const accessTokens = new AccessTokens(store, signIns, groups, config.tokenConfig);
  const cookies = cookiesOf(config);
  const places = placesOf(config);

  const issuers = await Promise.all(
    config.jwtIssuers.map(
      async (entry) => new (await import('../../authn/issuer-jwt.js')).IssuerJwts(entry, groups, env),
    ),
  );
  const tokenKinds: TokenKind[] = [...issuers, accountTokenKind(core.accountTokens), accessTokens];
  const authority = new LocalAuthority({
    ...core,
    signIns,
    sessions,
    passwords,
    tokenKinds,
    recheckInterval: session.recheckInterval,
    signInUrl: (call) => places.signInUrl(call),
  });
  const gateways = providers.flatMap(({ provider }) => (provider.shape === 'header' ? provider : []));
  const { clientCA } = config.tls;
  const certificate = clientCA
    ? [certificateAuthenticator(clientCA, (socket) => gateways.some((it) => it.isGateway(socket)))]
    : [];
  // What a client chose to send comes before what it sends by itself, so that it is checked, and kept from the app.
  const authenticate = firstOf([
    ...certificate.map(refusalsOf),
    bearerAuthenticator(authority),
    basicAuthenticator(authority),
    websocketAuthenticator(authority),
    ...certificate,
    sessionAuthenticator(authority, cookies),
  ]);
  const impersonate = impersonation(authority, telemetry);

  return {
    ...core,
    ...{ config, signIns, sessions, passwords, accessTokens, authority, cookies, authenticate, impersonate },
    browser: new Browser(cookies, places, sessions, store),
    identify: (call) =>
      unlessRefused(authenticate(call), (caller) => {
        call.user = caller.principal.name;
        return impersonate(caller, call);
      }),
    async close() {
      authority.close();
      await Promise.all([...providers.map(({ provider }) => provider), ...issuers].map((part) => part.close?.()));
    },
  };
}

function cookiesOf({ publicUrl, session: { cookieName, cookieDomain: domain } }: RunningConfig): Cookies {
  const secure = publicUrl.startsWith('https:');
  // Browsers let no other host, not even a sibling, set a cookie with this prefix.
  return new Cookies({ name: cookieName ?? (secure && !domain ? '__Host-postern' : '_postern'), domain, secure });
}

function placesOf({ publicUrl, session, upstreams }: RunningConfig): Places {
  const allowedHosts = [...session.allowedRedirectHosts, ...upstreams.flatMap(({ host }) => host ?? [])];
  return new Places({ publicUrl, cookieDomain: session.cookieDomain, allowedHosts });
}
