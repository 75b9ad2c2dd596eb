import { resolve } from 'node:path';
import { z } from 'zod';
import { providerEntry } from '../identity/providers/index.js';
import type { Resource } from '../resources/kind.js';
import { absolutePath } from '../settings/references.js';
import { type Environment, sources } from '../settings/sources.js';
import { converted, word } from '../settings/values.js';
import { isPostgres } from '../store/location.js';
import { COMMON_SETTINGS } from './common.js';
import { forwardAuthSettings } from './forward-auth.js';
import { jwtIssuers } from './jwt-issuers.js';
import type { SidecarSettings } from './oauth-proxy/settings.js';
import { serviceAccountClients, tokenConfig } from './token-config.js';
import { upstreamSettings } from './upstreams.js';

const storeLocation = word.transform(
  converted((text) => {
    if (!text.includes('://')) return resolve(sources().folder, text);
    if (!isPostgres(text)) throw new Error('expected a folder, or a URL that starts with postgres://');
    return text;
  }),
);

const { publicUrl, listen, tls, workers, trustedProxies, limits, session, log, shutdown } = COMMON_SETTINGS;

/** `postern.yaml`. Flags and environment variables are written into it before it is parsed. */
export const configFile = z.strictObject({
  publicUrl,
  listen,
  tls,
  store: storeLocation.describe(
    'A folder (SQLite), or a postgres:// URL. Default: postern-data in the working folder.',
  ),
  workers,
  trustedProxies,
  limits,
  manifests: z.array(absolutePath).default([]).describe('Files or folders of Kubernetes-style objects.'),
  identityProviders: z
    .array(providerEntry)
    .default([])
    .describe("Ways to sign in: the entries of OpenShift's OAuth resource."),
  jwtIssuers,
  upstreams: z.array(upstreamSettings).default([]).describe('The apps behind Postern. With none, it is a hub.'),
  forwardAuth: forwardAuthSettings.prefault({}).describe('Checks for a front proxy, at /oauth/auth.'),
  session,
  tokenConfig: tokenConfig.prefault({}).describe("OAuth access tokens: the fields of OpenShift's OAuth resource."),
  serviceAccountClients: serviceAccountClients.prefault({}).describe('Service accounts as OAuth clients.'),
  log,
  shutdown,
});

export type Settings = z.output<typeof configFile>;

/** All that Postern was told, with every file that it refers to read. */
export interface Config extends Settings {
  /** Present if the authority is a cluster or a hub. `upstreams` is then empty. */
  readonly sidecar?: SidecarSettings;
  /** The objects in the manifests. */
  readonly objects: readonly Resource[];
  readonly env: Environment;
  readonly warnings: readonly string[];
}
