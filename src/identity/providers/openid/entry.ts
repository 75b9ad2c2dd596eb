import { z } from 'zod';
import { sources } from '../../../settings/sources.js';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { openIdSettings } from './settings.js';

export const openIdEntry = z
  .strictObject({ ...entryFields, type: z.literal('OpenID'), openID: openIdSettings })
  .transform(({ openID, ...entry }): ProviderEntry => {
    if (openID.claims.preferredUsername.length === 0) {
      sources().warn(
        `provider ${entry.name} has no claims.preferredUsername, so users are named by their sub; try [preferred_username], or [sub] if that is meant`,
      );
    }
    return {
      ...entry,
      async open(context) {
        const { OpenIdProvider } = await import('./provider.js');
        return new OpenIdProvider(entry.displayName ?? entry.name, openID, context);
      },
    };
  });
