import { z } from 'zod';
import { dnsSubdomain } from '../../../resources/names.js';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { allowAnyone, appFields, checkWhoMaySignIn, unlessBlank } from '../oauth-app.js';

const google = z.strictObject({
  ...appFields,
  hostedDomain: unlessBlank(z.string().toLowerCase().pipe(dnsSubdomain)).describe(
    'Admit only the accounts of this Google Workspace domain.',
  ),
  allowAnyone,
});

export const googleEntry = z
  .strictObject({ ...entryFields, type: z.literal('Google'), google })
  .superRefine(({ google: { hostedDomain, allowAnyone }, mappingMethod }, context) => {
    const limited = hostedDomain !== undefined;
    checkWhoMaySignIn({ block: 'google', limits: 'hostedDomain', limited, allowAnyone, mappingMethod }, context);
  })
  .transform(
    ({ google, ...entry }): ProviderEntry => ({
      ...entry,
      open: async (context) => (await import('./provider.js')).openGoogle(google, context),
    }),
  );
