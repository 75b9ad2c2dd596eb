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
  /** The address is the `email` claim, and the issuer does not say whether it has verified that. */
  readonly emailUnverified?: true;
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
  // An address that anyone could have typed in must not become a user name either.
  const disowned = sources.some((claims) => verifiesEmail(claims) === false);
  const usable = sources.map((claims) => ({ ...claims, email: disowned ? undefined : plainAddress(claims.email) }));
  const values = (names: readonly string[]): unknown[] =>
    names.flatMap((name) => usable.map((claims) => claimAt(claims, name)));
  const lists = values(mapping.groups)
    .filter((value) => typeof value === 'string' || Array.isArray(value))
    .map((value) => [...new Set([value].flat().filter(isText))]);
  const emailClaim = mapping.email.find((name) => values([name]).some(plainAddress));
  const email = values(mapping.email).map(plainAddress).find(isText);
  const verified = emailClaim !== 'email' || sources.some((claims) => claims.email === email && verifiesEmail(claims));
  return {
    preferredUsername: values(mapping.preferredUsername).find(isText),
    fullName: values(mapping.name).find(isText),
    email,
    emailUnverified: verified ? undefined : true,
    groups: lists.find((list) => list.length > 0) ?? lists[0],
  };
}

/** Past 200 groups Entra ID sends a pointer to them in their place (OpenID Connect Core, section 5.6.2). */
export function withholdsGroups(mapping: ClaimMapping, claims: Claims): boolean {
  return mapping.groups.some(
    (name) => claimAt(claims._claim_names, name) !== undefined || (name === 'groups' && Boolean(claims.hasgroups)),
  );
}

/** Entra ID has a claim of its own for this. Some issuers send "true" as text. */
function verifiesEmail({ email_verified, xms_edov }: Claims): boolean | undefined {
  const flag = email_verified === undefined ? xms_edov : email_verified;
  return flag === undefined ? undefined : ['true', '1'].includes(String(flag).toLowerCase());
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '';
}
