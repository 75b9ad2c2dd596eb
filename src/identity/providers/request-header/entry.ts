import { z } from 'zod';
import { sources } from '../../../settings/sources.js';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { requestHeaderSettings } from './settings.js';

export const requestHeaderEntry = z
  .strictObject({ ...entryFields, type: z.literal('RequestHeader'), requestHeader: requestHeaderSettings })
  .transform(({ requestHeader, ...entry }): ProviderEntry => {
    if (requestHeader.clientCommonNames.length === 0) {
      sources().warn(`provider ${entry.name} has no clientCommonNames, so any certificate of its CA can name any user`);
    }
    return {
      ...entry,
      open: async ({ telemetry }) =>
        (await import('./provider.js')).openRequestHeader(requestHeader, telemetry.log.child({ provider: entry.name })),
    };
  });
