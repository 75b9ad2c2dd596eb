import { z } from 'zod';
import { positiveDuration } from '../settings/values.js';

const count = z.int().min(1, 'must be at least 1');

export const limitSettings = z.strictObject({
  connections: count
    .optional()
    .describe(
      'Open connections in all. Default: 50,000, or three quarters of the limit on open files if that is less.',
    ),
  connectionsPerAddress: count
    .optional()
    .describe('Open connections from one address that is no trusted proxy. Default: 10,000, or half of all if less.'),
  sendTimeout: positiveDuration
    .prefault('60s')
    .describe('How long a client may take none of a reply that waits for it.'),
});

export type LimitSettings = z.output<typeof limitSettings>;
