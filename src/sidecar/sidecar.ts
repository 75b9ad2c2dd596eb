import type { Authenticate } from '../authn/authenticator.js';
import { RemoteAuthority, type SidecarConfig } from '../authority/remote/remote-authority.js';
import type { SessionMemory } from '../authority/remote/sealed-sessions.js';
import type { SidecarSettings } from '../config/oauth-proxy/settings.js';
import { Cookies } from '../http/cookies.js';
import type { Check } from '../proxy/upstream.js';
import { Places } from '../session/places.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { sidecarAuthenticator } from './authenticate.js';
import { sidecarCheck } from './authorize.js';
import { CallerHeaders } from './headers.js';

/** The parts that a sidecar's routes and upstreams share, under one version of the config. */
export interface Sidecar {
  readonly settings: SidecarSettings;
  readonly telemetry: Telemetry;
  readonly authority: RemoteAuthority;
  readonly authenticate: Authenticate;
  readonly check: Check;
  readonly headers: CallerHeaders;
  readonly places: Places;
  readonly cookies: Cookies;
  /** Of the session cookie, in milliseconds. */
  readonly maxAge: number;
}

export async function openSidecar(
  config: SidecarConfig & { publicUrl: string },
  memory: SessionMemory,
  telemetry: Telemetry,
): Promise<Sidecar> {
  const { sidecar: settings, session, env } = config;
  const [entry] = config.identityProviders;
  const passwords =
    entry && (await (await import('../authority/remote/password-file.js')).openPasswordFile(entry, { telemetry, env }));
  const authority = new RemoteAuthority(config, memory, telemetry, passwords);
  const cookies = new Cookies({
    ...settings.browser.cookie,
    name: session.cookieName ?? '',
    domain: session.cookieDomain,
  });
  return {
    ...{ settings, telemetry, authority, cookies },
    authenticate: sidecarAuthenticator(config, authority, cookies),
    check: sidecarCheck(settings, authority),
    headers: new CallerHeaders(settings.headers, !config.log.access),
    places: new Places({ publicUrl: new URL(config.publicUrl).origin, allowedHosts: [] }),
    maxAge: session.maxAge,
  };
}
