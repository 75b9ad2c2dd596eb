import type { Identity } from '../../provider.js';
import type { Person } from './person.js';
import type { Tokens } from './relying-party.js';
import type { OpenIdSettings } from './settings.js';

const SOONEST_RECHECK_MS = 1000;
/** How long groups are kept while refreshes do not mention them. Then only a new sign-in can tell. */
const UNCONFIRMED_GROUPS_MS = 3_600_000;

/** What is kept of a sign-in between refreshes. */
export interface Memo {
  readonly refreshToken?: string;
  /** Kept only as the hint for ending the provider's session. */
  readonly idToken?: string;
  /** Set if UserInfo names the groups. Its silence then means "none", since providers leave an empty list out. */
  readonly groupsInUserInfo?: string;
  readonly groupsUnconfirmedSince?: string;
  /** The access token of a refresh whose claims could not be read. */
  readonly unreadToken?: string;
}

/** `before`, with what the provider has just said. A refresh may say less than the sign-in did. */
export function updated(before: Identity, tokens: Tokens, person: Person, { endSession }: OpenIdSettings): Identity {
  const known: Memo = before.memo ?? {};
  const groups = person.groups ?? (known.groupsInUserInfo && person.groupsInUserInfo === false ? [] : undefined);
  const unconfirmed = !groups && before.groups.length > 0;
  const refreshToken = tokens.refresh_token ?? known.refreshToken;
  const lifetime = refreshToken ? tokens.expires_in : undefined;
  const { email, emailUnverified } = person.email || person.emailMentioned ? person : before;
  return {
    id: before.id,
    sessionId: before.sessionId,
    preferredUsername: person.preferredUsername ?? before.preferredUsername,
    fullName: person.fullName ?? before.fullName,
    email,
    emailUnverified,
    groups: groups ?? before.groups,
    recheckAfter: lifetime ? Math.max(lifetime * 1000, SOONEST_RECHECK_MS) : undefined,
    memo: stored({
      refreshToken,
      idToken: endSession ? (tokens.id_token ?? known.idToken) : undefined,
      groupsInUserInfo: person.groupsInUserInfo ? 'true' : known.groupsInUserInfo,
      groupsUnconfirmedSince: unconfirmed ? (known.groupsUnconfirmedSince ?? String(Date.now())) : undefined,
    }),
  };
}

/** `before` with new tokens and its old claims, to be checked again at once. */
export function postponed(before: Identity, tokens: Tokens): Identity {
  const fresh = stored({ unreadToken: tokens.access_token, refreshToken: tokens.refresh_token });
  return { ...before, memo: { ...before.memo, ...fresh }, recheckAfter: SOONEST_RECHECK_MS };
}

export function groupsOverdue(identity: Identity): boolean {
  const { groupsUnconfirmedSince: since }: Memo = identity.memo ?? {};
  return since !== undefined && Date.now() - Number(since) > UNCONFIRMED_GROUPS_MS;
}

function stored(memo: Memo): Record<string, string> {
  return Object.fromEntries(Object.entries(memo).filter(([, value]) => value !== undefined));
}
