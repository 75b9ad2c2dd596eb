import type { z } from 'zod';
import type { ApiCall, Endpoint } from '../endpoint.js';
import { objectIn, parse } from './input.js';
import { created } from './write.js';

/** A kind that is posted to get an answer, and never stored. The answer is of the same kind unless it names another. */
export function operation<T>(
  shape: Omit<Endpoint, 'handlers'> & { schema: z.ZodType<T> },
  answer: (call: ApiCall, request: T) => object | Promise<object>,
): Endpoint {
  const type = { kind: shape.kind, apiVersion: (shape.subresource ?? shape).apiVersion };
  const create = async (call: ApiCall): Promise<Response> => {
    const request = parse(call, shape, objectIn((await call.body()) ?? {}, type));
    return created({ ...type, ...(await answer(call, request)) });
  };
  return { ...shape, handlers: { create } };
}
