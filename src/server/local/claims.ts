import { CURRENT_USER_PATH } from '../../session/current-user.js';
import type { RunningConfig, Site } from '../site.js';

/** Which paths Postern answers itself. A hub has no app to leave any to. */
export function claimsOf({ upstreams }: Pick<RunningConfig, 'upstreams'>): Site['claims'] {
  return upstreams.length === 0 ? () => true : isOwnPath;
}

/** In front of an app, Postern claims these paths and no others. */
function isOwnPath(path: string): boolean {
  return (
    path.startsWith('/oauth/') ||
    path.startsWith('/oauth2callback/') ||
    path === '/.well-known/oauth-authorization-server' ||
    path === CURRENT_USER_PATH
  );
}
