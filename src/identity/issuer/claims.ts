import { z } from 'zod';
import { listOf } from '../../resources/kind.js';
import { word } from '../../settings/values.js';
import { plainAddress } from './email.js';

export type Claims = Readonly<Record<string, unknown>>;

const claimNames = listOf(word);

const claimLists = z.strictObject({
  preferredUsername: claimNames.describe('Claims that hold the user name. Default: the subject.'),
  name: claimNames.describe('Claims that hold the full name.'),
  email: claimNames.describe('Claims that hold the e-mail address.'),
  groups: claimNames.describe('Claims that hold the groups. A dot reaches into a nested claim.'),
});

/** Which claims describe a person. In each list the first with a value wins. */
export const claimMapping = z.preprocess((given) => given ?? {}, claimLists).prefault({});
export type ClaimMapping = z.output<typeof claimMapping>;

export interface Profile {
  readonly preferredUsername?: string;
  readonly fullName?: string;
  readonly email?: string;
  /** Absent if no source has any of the claims, which is not the same as an empty list. */
  readonly groups?: readonly string[];
}

/** A dot may be part of a name, as in `https://example.com/roles`, or lead into a nested claim. */
export function claimAt(claims: unknown, path: string): unknown {
  if (typeof claims !== 'object' || claims === null) return undefined;
  if (Object.hasOwn(claims, path)) return (claims as Claims)[path];
  return Object.entries(claims)
    .filter(([name]) => path.startsWith(`${name}.`))
    .map(([name, inner]) => claimAt(inner, path.slice(name.length + 1)))
    .find((value) => value !== undefined);
}

/** @param sources Sets of claims about one person, the most trusted first. */
export function profileOf(mapping: ClaimMapping, sources: readonly Claims[]): Profile {
  // An address that anyone could have typed in must not become a user name either. Some issuers send "true" as text.
  const unverified = sources.some(({ email_verified: flag }) => flag !== undefined && String(flag) !== 'true');
  const usable = sources.map((claims) => ({ ...claims, email: unverified ? undefined : plainAddress(claims.email) }));
  const values = (names: readonly string[]): unknown[] =>
    names.flatMap((name) => usable.map((claims) => claimAt(claims, name)));
  const lists = values(mapping.groups)
    .filter((value) => typeof value === 'string' || Array.isArray(value))
    .map((value) => [...new Set([value].flat().filter(isText))]);
  return {
    preferredUsername: values(mapping.preferredUsername).find(isText),
    fullName: values(mapping.name).find(isText),
    email: values(mapping.email).map(plainAddress).find(isText),
    groups: lists.find((list) => list.length > 0) ?? lists[0],
  };
}

/** Past 200 groups Entra ID sends a pointer to them in their place (OpenID Connect Core, section 5.6.2). */
export function withholdsGroups(mapping: ClaimMapping, claims: Claims): boolean {
  return mapping.groups.some(
    (name) => claimAt(claims._claim_names, name) !== undefined || (name === 'groups' && Boolean(claims.hasgroups)),
  );
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '';
}
