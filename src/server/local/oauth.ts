import { formatAddress } from '../../config/listen.js';
import type { Routes } from '../../http/routes.js';
import { Clients } from '../../oauth/clients/clients.js';
import { oauthRoutes } from '../../oauth/routes.js';
import { isLoopback } from '../../settings/values.js';
import type { RunningConfig } from '../site.js';
import type { Access } from './access.js';

/** The OAuth server's routes, under one version of the config. */
export async function openOAuth(access: Access): Promise<Routes[]> {
  const { config, store, accountTokens: tokens } = access;
  const clients = await Clients.open(config.publicUrl, { store, tokens, ...config.serviceAccountClients });
  return oauthRoutes({ ...access, clients, apiUrl: apiUrlOf(config) });
}

/** A hub serves the access API at its public URL too, but `oc` sends no token there over plain HTTP. */
function apiUrlOf({ publicUrl, listen: { api }, upstreams }: RunningConfig): string {
  if (!api || (upstreams.length === 0 && publicUrl.startsWith('https:'))) return publicUrl;
  return `https://${isLoopback(api.host ?? '') ? formatAddress(api) : `${new URL(publicUrl).hostname}:${api.port}`}`;
}
