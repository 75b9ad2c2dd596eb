import { z } from 'zod';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { openIdSettings } from './settings.js';

export const openIdEntry = z
  .strictObject({ ...entryFields, type: z.literal('OpenID'), openID: openIdSettings })
  .transform(
    ({ openID, ...entry }): ProviderEntry => ({
      ...entry,
      async open(context) {
        const { OpenIdProvider } = await import('./provider.js');
        return new OpenIdProvider(entry.displayName ?? entry.name, openID, context);
      },
    }),
  );
