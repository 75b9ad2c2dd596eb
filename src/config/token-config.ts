import { z } from 'zod';
import { sources } from '../settings/sources.js';
import { duration } from '../settings/values.js';

const DEFAULT_MAX_AGE_SECONDS = 86_400;
const ADVISED_INACTIVITY_MS = 300_000;

const seconds = z
  .int()
  .min(0)
  .max(2 ** 31 - 1);

/** The `tokenConfig` of OpenShift's OAuth resource. An OAuthClient may override each limit. */
export const tokenConfig = z.strictObject({
  accessTokenMaxAgeSeconds: seconds
    .nullish()
    .transform((age) => age || DEFAULT_MAX_AGE_SECONDS)
    .describe('How long an access token lasts. Default, and with 0: 86400.'),
  accessTokenInactivityTimeout: duration
    .nullish()
    .transform((ms) => {
      if (ms && ms < ADVISED_INACTIVITY_MS) {
        sources().warn('tokenConfig.accessTokenInactivityTimeout is under 5m, which OpenShift would refuse');
      }
      return ms ?? 0;
    })
    .describe('An access token ends after this long without a request. Default: never.'),
  accessTokenInactivityTimeoutSeconds: seconds
    .nullish()
    .transform((given) => {
      if (given) {
        sources().warn(
          'tokenConfig.accessTokenInactivityTimeoutSeconds has no effect; use accessTokenInactivityTimeout',
        );
      }
    })
    .describe('Has no effect, as in OpenShift.'),
});

export type TokenConfig = z.output<typeof tokenConfig>;

export const serviceAccountClients = z.strictObject({
  projectListScopes: z
    .boolean()
    .default(false)
    .describe('Let them ask for user:list-projects and user:list-scoped-projects too.'),
});
