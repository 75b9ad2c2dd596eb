import { z } from 'zod';
import { content } from '../../../settings/references.js';
import { sources } from '../../../settings/sources.js';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { parsePasswordFile } from './file.js';

const fileData = content('Secret', 'htpasswd')
  .transform((file, context) => {
    const { hashes, faults, warnings } = parsePasswordFile(file);
    for (const message of faults) context.addIssue({ code: 'custom', message });
    for (const message of warnings) sources().warn(message);
    return hashes;
  })
  .describe('The password file, as `htpasswd -B` writes it. It is read again when it changes.');

export const htpasswdEntry = z
  .strictObject({ ...entryFields, type: z.literal('HTPasswd'), htpasswd: z.strictObject({ fileData }) })
  .transform(
    ({ htpasswd, ...fields }): ProviderEntry => ({
      ...fields,
      userNames: [...htpasswd.fileData.keys()],
      open: async () => (await import('./provider.js')).htpasswdProvider(htpasswd.fileData),
    }),
  );
