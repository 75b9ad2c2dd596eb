import { Refusal } from '../../http/refusal.js';
import { deniedScopes, isValidScope } from '../../rbac/scopes.js';
import type { OAuthClient } from '../../resources/kinds/oauth.js';

const DAY = 86_400;
const USUAL_LIFETIMES = [900, 3600, 8 * 3600, DAY, 7 * DAY, 30 * DAY, 90 * DAY, 365 * DAY];

// Users may choose less than the operator allows the browser client, and never more. A `maxAge` of 0 is no limit.

export function lifetimesUpTo(maxAge: number): number[] {
  return [...USUAL_LIFETIMES.filter((seconds) => maxAge === 0 || seconds < maxAge), maxAge];
}

export function chosenLifetime(form: URLSearchParams, maxAge: number): number {
  const text = form.get('lifetime') ?? '';
  const seconds = /^\d{1,10}$/.test(text) ? Number(text) : -1;
  if (seconds >= 0 && (maxAge === 0 || (seconds > 0 && seconds <= maxAge))) return seconds;
  throw mistake('Choose one of the lifetimes in the list.');
}

export function chosenScopes(form: URLSearchParams, { scopeRestrictions }: OAuthClient): string[] {
  const typed = [...form.getAll('scope'), form.get('roles') ?? ''].flatMap((text) => text.split(/\s+/));
  const scopes = [...new Set(typed)].filter(Boolean);
  const unknown = scopes.find((scope) => !isValidScope(scope));
  const [denied] = deniedScopes(scopeRestrictions, scopes);
  if (scopes.length === 0) throw mistake('Choose at least one scope.');
  if (unknown) throw mistake(`"${unknown.slice(0, 100)}" is not a scope. Write a role as role:<role>:<project>.`);
  if (denied) throw mistake(`Your administrator does not allow the scope ${denied.slice(0, 100)} here.`);
  return scopes;
}

function mistake(message: string): Refusal {
  return new Refusal('bad_request', message, 'the scopes or the lifetime of a new token are not allowed');
}
