import { z } from 'zod';
import { describeError } from '../faults/fault.js';

/** Turns a function that throws into a zod transform. The error's message becomes the setting's fault. */
export function converted<In, Out>(convert: (input: In) => Out): (input: In, context: z.RefinementCtx) => Out {
  return (input, context) => {
    try {
      return convert(input);
    } catch (error) {
      context.addIssue({ code: 'custom', message: describeError(error) });
      return z.NEVER;
    }
  };
}

const UNIT_MS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const DURATION_PART = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|ms|s|m|h|d)/g;

/** Go's durations, such as `1h30m`, with `d` for days added. Returns milliseconds. */
export function parseDuration(text: string): number {
  if (text === '0') return 0;
  if (text === '' || text.replace(DURATION_PART, '') !== '') {
    throw new Error('expected a duration with a unit, such as 30s, 5m or 1h30m');
  }
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(DURATION_PART)) total += Number(amount) * (UNIT_MS[unit] ?? 0);
  return Math.ceil(total);
}

/** Milliseconds; zero is allowed. */
export const duration = z.union([z.string(), z.number()]).transform(converted((value) => parseDuration(String(value))));

export const positiveDuration = duration.refine((ms) => ms > 0, 'must be longer than zero');

export const word = z.string().min(1, 'must not be empty');

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isLoopback(hostname: string): boolean {
  return /^(localhost|.+\.localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(hostname);
}

export function parseHttpUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new Error('expected a URL that starts with http:// or https://');
  }
  if (url.username || url.password) throw new Error('the URL must not hold a user name or password');
  return url;
}

/** A URL that secrets are sent to. It stays as written, since issuers are compared as text. */
export const secureUrl = z.string().transform(
  converted((text) => {
    const url = parseHttpUrl(text);
    if (url.protocol === 'http:' && !isLoopback(url.hostname)) {
      throw new Error('must start with https://; plain http:// is accepted for loopback addresses only');
    }
    return text;
  }),
);
