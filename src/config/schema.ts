import { resolve } from 'node:path';
import { z } from 'zod';
import { TrustedProxies } from '../http/trusted-proxies.js';
import { providerEntry } from '../identity/providers/index.js';
import type { Resource } from '../resources/kind.js';
import { absolutePath } from '../settings/references.js';
import { sources } from '../settings/sources.js';
import { converted, duration, parseHttpUrl, word } from '../settings/values.js';
import { isPostgres } from '../store/location.js';
import { forwardAuthSettings } from './forward-auth.js';
import { jwtIssuers } from './jwt-issuers.js';
import { listenSettings, tlsSettings } from './listen.js';
import type { SidecarSettings } from './oauth-proxy/settings.js';
import { sessionSettings } from './session.js';
import { serviceAccountClients, tokenConfig } from './token-config.js';
import { upstreamSettings } from './upstreams.js';

/** With no slash at the end. */
const publicUrl = z.string().transform(
  converted((text) => {
    const { origin, pathname, search, hash } = parseHttpUrl(text);
    if (search || hash) throw new Error('the URL must have no query or fragment');
    return origin + pathname.replace(/\/+$/, '');
  }),
);

const addressRange = z.string().transform(converted((range) => new TrustedProxies([range]) && range));

const storeLocation = word.transform(
  converted((text) => {
    if (!text.includes('://')) return resolve(sources().folder, text);
    if (!isPostgres(text)) throw new Error('expected a folder, or a URL that starts with postgres://');
    return text;
  }),
);

/** `postern.yaml`. Flags and environment variables are written into it before it is parsed. */
export const configFile = z.strictObject({
  publicUrl: publicUrl.optional().describe('The address at which people reach Postern. Default: the listen address.'),
  listen: listenSettings.prefault({}).describe('Addresses to listen on.'),
  tls: tlsSettings.prefault({}).describe('Certificates for the HTTPS and API listeners.'),
  store: storeLocation.describe(
    'A folder (SQLite), or a postgres:// URL. Default: postern-data in the working folder.',
  ),
  workers: z.int().min(1, 'must be at least 1').max(256).default(1).describe('How many processes serve requests.'),
  trustedProxies: z.array(addressRange).default([]).describe('Peers whose X-Forwarded-* headers are believed.'),
  manifests: z.array(absolutePath).default([]).describe('Files or folders of Kubernetes-style objects.'),
  identityProviders: z
    .array(providerEntry)
    .default([])
    .describe("Ways to sign in: the entries of OpenShift's OAuth resource."),
  jwtIssuers,
  upstreams: z.array(upstreamSettings).default([]).describe('The apps behind Postern. With none, it is a hub.'),
  forwardAuth: forwardAuthSettings.prefault({}).describe('Checks for a front proxy, at /oauth/auth.'),
  session: sessionSettings.prefault({}).describe("Browsers' sessions."),
  tokenConfig: tokenConfig.prefault({}).describe("OAuth access tokens: the fields of OpenShift's OAuth resource."),
  serviceAccountClients: serviceAccountClients.prefault({}).describe('Service accounts as OAuth clients.'),
  log: z
    .strictObject({
      level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info').describe('The least that is logged.'),
      format: z.enum(['json', 'pretty']).default('json').describe('JSON lines, or text for people.'),
      access: z.boolean().default(false).describe('Log every request.'),
    })
    .prefault({})
    .describe('Logs, which go to standard output.'),
  shutdown: z
    .strictObject({
      delay: duration.prefault('2s').describe('After SIGTERM, how long to keep serving while not ready.'),
      timeout: duration.prefault('25s').describe('Then, how long requests under way may take to finish.'),
    })
    .prefault({})
    .describe('How Postern stops.'),
});

export type Settings = z.output<typeof configFile>;

/** All that Postern was told, with every file that it refers to read. */
export interface Config extends Settings {
  /** Present if the authority is a cluster or a hub. `upstreams` is then empty. */
  readonly sidecar?: SidecarSettings;
  /** The objects in the manifests. */
  readonly objects: readonly Resource[];
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly warnings: readonly string[];
}
