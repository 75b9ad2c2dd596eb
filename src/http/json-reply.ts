import type { z } from 'zod';
import { Outage } from '../faults/outage.js';
import { settingName, validate } from '../settings/validate.js';

/**
 * The body of a 200 reply, if it has the expected shape. Anything else is an `Outage` that quotes none of the body.
 * @param source What was asked, for the log.
 */
export async function jsonReply<T>(
  reply: Response,
  schema: z.ZodType<T>,
  dependency: string,
  source: string,
): Promise<T> {
  if (reply.status !== 200) throw new Outage(dependency, `${source} answered ${reply.status}`);
  const body: unknown = await reply.json().catch(() => {
    throw new Outage(dependency, `${source} did not answer with JSON`);
  });
  const result = validate(schema, body);
  if (!result.problems) return result.value;
  const problems = result.problems.slice(0, 3).map(({ path, message }) => `${settingName(path) || 'body'}: ${message}`);
  throw new Outage(dependency, `${source} gave an unusable reply (${problems.join('; ')})`);
}
