import { z } from 'zod';
import type { ProviderEntry } from '../provider.js';
import { githubEntry } from './github/entry.js';
import { googleEntry } from './google/entry.js';
import { htpasswdEntry } from './htpasswd/entry.js';
import { ldapEntry } from './ldap/entry.js';
import { openIdEntry } from './openid/entry.js';
import { requestHeaderEntry } from './request-header/entry.js';

/** One entry of `identityProviders`. A new type of provider is one more line here. */
export const providerEntry: z.ZodType<ProviderEntry, unknown> = z.discriminatedUnion('type', [
  htpasswdEntry,
  ldapEntry,
  openIdEntry,
  googleEntry,
  githubEntry,
  requestHeaderEntry,
]);
