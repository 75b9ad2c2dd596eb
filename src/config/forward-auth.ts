import { z } from 'zod';

export const forwardAuthSettings = z.strictObject({
  urlHeader: z
    .enum(['X-Forwarded-Uri', 'X-Original-URL'])
    .default('X-Forwarded-Uri')
    .describe('The header in which the front proxy names the request to be checked.'),
});
export type ForwardAuthSettings = z.output<typeof forwardAuthSettings>;
