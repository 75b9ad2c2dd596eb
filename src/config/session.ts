import { z } from 'zod';
import { secret } from '../settings/references.js';
import { sources } from '../settings/sources.js';
import { duration, positiveDuration } from '../settings/values.js';
import { hostName } from './host-name.js';

const ADVISED_SECRET_LENGTH = 16;

export const cookieName = z.string().regex(/^[\w.-]{1,64}$/, 'may hold only letters, digits, "_", "." and "-"');

export const cookieDomain = hostName(/^\./).transform((domain) => domain.replace(/^\./, ''));

const cookieSecret = secret('session_secret').transform((text) => {
  if (text.length < ADVISED_SECRET_LENGTH) {
    sources().warn('a cookie secret is short enough to guess; make one with "openssl rand -base64 32"');
  }
  // A stray space would make it another key, and sign everyone out.
  return text.trim();
});

export const sessionSettings = z.strictObject({
  idleTimeout: positiveDuration.prefault('12h').describe('A session ends after this long without a request.'),
  maxAge: positiveDuration.prefault('7d').describe('A session ends this long after sign-in, whatever happens.'),
  recheckInterval: positiveDuration.prefault('5m').describe('How often providers are asked again about a user.'),
  outageGrace: duration.prefault('15m').describe('How long a sign-in stays good while its provider cannot be asked.'),
  cookieName: cookieName.optional().describe('Default: _postern, or __Host-postern on one HTTPS host.'),
  cookieDomain: cookieDomain.optional().describe('Share one sign-in among the hosts under this domain.'),
  cookieSecrets: z
    .array(cookieSecret)
    .default([])
    .describe('The first seals cookies; all open them. Default: a key that is made once and kept in the store.'),
  allowedRedirectHosts: z
    .array(hostName(/^\*?\./))
    .default([])
    .describe('Further hosts that a browser may be sent to after signing in or out. "*.example.com" covers a domain.'),
});
