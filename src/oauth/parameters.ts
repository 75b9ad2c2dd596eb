import type { RouteContext } from '../http/routes.js';
import { OAuthError } from './errors.js';

export function queryOf({ req }: RouteContext): URLSearchParams {
  return new URL(req.url).searchParams;
}

/** RFC 6749 section 3.1: an empty parameter counts as left out, and none may be sent twice. */
export function optional(parameters: URLSearchParams, name: string): string | undefined {
  const [value, ...more] = parameters.getAll(name);
  if (more.length > 0) throw new OAuthError('invalid_request', `Send the ${name} parameter only once.`);
  return value || undefined;
}

export function required(parameters: URLSearchParams, name: string): string {
  const value = optional(parameters, name);
  if (value === undefined) throw new OAuthError('invalid_request', `The ${name} parameter is missing.`);
  return value;
}

/** Unlike `URLSearchParams` this leaves `~` alone: scripts cut tokens out of a Location header without decoding them. */
export function encode(fields: Readonly<Record<string, string | number | undefined>>): string {
  return Object.entries(fields)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encodeURIComponent(value)}`))
    .join('&');
}
