import { Outage } from '../../../faults/outage.js';
import { Refusal } from '../../../http/refusal.js';
import { type ClaimMapping, type Claims, type Profile, profileOf, withholdsGroups } from '../../issuer/claims.js';
import type { RelyingParty } from './relying-party.js';

export interface Person extends Profile {
  /** Whether UserInfo named the groups. Absent if it gave no answer. */
  readonly groupsInUserInfo?: boolean;
  /** The provider spoke of the address, so a missing `email` means that it vouches for none. */
  readonly emailMentioned: boolean;
}

/** What the ID token says of a person, completed from UserInfo. */
export async function readPerson(
  party: RelyingParty,
  mapping: ClaimMapping,
  signed: Claims,
  accessToken: string,
): Promise<Person> {
  const userInfo = await party.userInfo(accessToken, String(signed.sub)).catch((error: unknown) => {
    if (error instanceof Outage && isComplete(profileOf(mapping, [signed]), mapping)) return undefined;
    throw error;
  });
  const sources = userInfo ? [signed, userInfo] : [signed];
  const profile = profileOf(mapping, sources);
  if (!profile.groups?.length && sources.some((claims) => withholdsGroups(mapping, claims))) {
    throw new Refusal(
      'sign_in_refused',
      'You are in more groups than your provider will list. Ask your administrator to have it send only the groups that are assigned to this application.',
      'the provider sent a pointer in place of the groups claim',
    );
  }
  return {
    ...profile,
    emailMentioned: sources.some((claims) => 'email' in claims || 'email_verified' in claims),
    groupsInUserInfo: userInfo && profileOf(mapping, [userInfo]).groups !== undefined,
  };
}

function isComplete({ preferredUsername, fullName, email, groups }: Profile, mapping: ClaimMapping): boolean {
  const found = { preferredUsername, name: fullName, email, groups };
  return Object.entries(mapping).every(([field, names]) => names.length === 0 || found[field as keyof ClaimMapping]);
}
