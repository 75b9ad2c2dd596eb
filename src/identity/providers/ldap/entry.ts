import { z } from 'zod';
import { sources } from '../../../settings/sources.js';
import { isLoopback } from '../../../settings/values.js';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { type LdapSettings, ldapSettings } from './settings.js';

export const ldapEntry = z
  .strictObject({ ...entryFields, type: z.literal('LDAP'), ldap: ldapSettings })
  .transform(({ ldap, ...fields }): ProviderEntry => {
    for (const doubt of doubts(ldap)) sources().warn(`identity provider ${fields.name}: ${doubt}`);
    return {
      ...fields,
      open: async ({ telemetry }) =>
        (await import('./provider.js')).ldapProvider(ldap, telemetry.log.child({ provider: fields.name })),
    };
  });

function* doubts({ url, insecure, attributes }: LdapSettings): Generator<string> {
  if (insecure && url.ldaps) yield '"insecure" does nothing with ldaps://; to trust a private CA, set "ca"';
  if (insecure && !url.ldaps && !isLoopback(url.host)) yield `"insecure" sends passwords to ${url.host} in clear`;
  if (attributes?.preferredUsername.length === 0) {
    yield 'without attributes.preferredUsername, each user is named by their id in base64';
  }
}
