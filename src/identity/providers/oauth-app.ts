import { z } from 'zod';
import { secret } from '../../settings/references.js';
import { word } from '../../settings/values.js';
import type { MappingMethod } from '../provider.js';

/** What a provider hands out when Postern is registered with it. */
export const appFields = {
  clientID: word.describe('The id of the client that is registered at the provider.'),
  clientSecret: secret('clientSecret').describe("That client's secret."),
};

export const allowAnyone = z.boolean().default(false).describe('Admit every account in the world.');

/** OpenShift writes text that is not set as `""`. */
export function unlessBlank<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined, unknown>> {
  return z.preprocess((value) => (value === '' || value === null ? undefined : value), schema.optional()).optional();
}

interface Openness {
  readonly block: string;
  /** The settings that limit who may sign in, in words. */
  readonly limits: string;
  readonly limited: boolean;
  readonly allowAnyone: boolean;
  readonly mappingMethod: MappingMethod;
}

/** Anyone can get an account at a public provider, so admitting them all must be asked for by name. */
export function checkWhoMaySignIn(openness: Openness, context: z.RefinementCtx): void {
  const { block, limits, limited, allowAnyone, mappingMethod } = openness;
  if (limited && allowAnyone) {
    context.addIssue({ code: 'custom', path: [block, 'allowAnyone'], message: `contradicts ${limits}; remove one` });
  }
  if (!limited && !allowAnyone && mappingMethod !== 'lookup') {
    const message = `anyone in the world could sign in; set ${limits}, or allowAnyone: true if that is meant`;
    context.addIssue({ code: 'custom', path: [block], message });
  }
}
