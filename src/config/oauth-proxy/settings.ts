import { type AccessSettings, accessSettings } from './access.js';
import { authoritySettings, type ClientSettings, type Endpoint } from './authority.js';
import { type BrowserSettings, browserSettings } from './browser.js';
import { type BypassSettings, bypassSettings } from './bypass.js';
import { type DelegationSettings, delegationSettings, endpointFrom } from './delegation.js';
import type { Options } from './options.js';
import { type ForwardSettings, forwardSettings, type HeaderSettings, headerSettings } from './upstreams.js';

/** How long the authority's answers are remembered, in milliseconds. */
export interface Lifetimes {
  readonly token: number;
  readonly allowed: number;
  readonly denied: number;
}

/** What only a sidecar has. Listeners, TLS, logs and the cookie's name and secret are in the rest of the config. */
export interface SidecarSettings {
  readonly server: Endpoint;
  /** Where the CA of the cluster's OAuth server is published. */
  readonly cluster: Endpoint;
  readonly client: ClientSettings;
  readonly lifetimes: Lifetimes;
  readonly access: AccessSettings;
  readonly delegation?: DelegationSettings;
  readonly bypass: BypassSettings;
  readonly forward: ForwardSettings;
  readonly headers: HeaderSettings;
  readonly browser: BrowserSettings;
}

export async function sidecarSettings(options: Options): Promise<SidecarSettings> {
  if (options.text('provider') !== 'openshift') options.fault('provider', 'expected openshift, the only one');
  const { server, client } = authoritySettings(options);
  const cluster = (await endpointFrom(options, 'kubeconfig')) ?? server;
  const browser = await browserSettings(options);
  // Whoever asks for a fresh cookie every so often expects a fresh look at its user too.
  const lifetime = (flag: string): number => Math.min(options.duration(flag), browser.refresh || Infinity);
  return {
    server,
    cluster,
    client,
    lifetimes: {
      token: lifetime('authentication-token-webhook-cache-ttl'),
      allowed: lifetime('authorization-webhook-cache-authorized-ttl'),
      denied: lifetime('authorization-webhook-cache-unauthorized-ttl'),
    },
    access: accessSettings(options),
    delegation: await delegationSettings(options, server.token ? server : cluster),
    bypass: await bypassSettings(options, browser.prefix),
    forward: forwardSettings(options),
    headers: headerSettings(options),
    browser,
  };
}
