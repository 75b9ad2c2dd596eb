import type { Caller } from '../authn/authenticator.js';
import type { RemoteAuthority } from '../authority/remote/remote-authority.js';
import type { Visitor } from '../authority/remote/sealed-sessions.js';
import type { AccessSettings, Review } from '../config/oauth-proxy/access.js';
import type { SidecarSettings } from '../config/oauth-proxy/settings.js';
import { type Call, hostnameOf } from '../http/call.js';
import { after, type Eventually, type Refusal } from '../http/refusal.js';
import { denied, emailDomainOf } from '../proxy/rules.js';
import type { Check } from '../proxy/upstream.js';
import type { Principal } from '../rbac/principal.js';
import { BYPASSING } from './authenticate.js';
import { delegationsOf } from './paths.js';

export const CLUSTER_DOMAIN = '@cluster.local';

/** OpenShift knows no addresses, so oauth-proxy makes one of the user's name. */
export function emailOf({ name }: Principal): string {
  return name.includes('@') ? name : name + CLUSTER_DOMAIN;
}

export function visitorOf({ via, principal }: Caller): Visitor | undefined {
  return via === 'session' ? (principal as Visitor) : undefined;
}

/** The one rule of a sidecar. It judges every request, and also the sign-in itself. */
export function sidecarCheck({ access, delegation }: SidecarSettings, authority: RemoteAuthority): Check {
  const checkGroups = (principal: Principal): Refusal | undefined =>
    !access.groups || principal.groups.some((group) => access.groups?.includes(group))
      ? undefined
      : denied(principal, 'they are in no group of --openshift-group');

  const checkSignedIn = (principal: Principal, token: string, call: Call): Eventually<Refusal | undefined> =>
    checkGroups(principal) ??
    checkEmail(access, principal) ??
    firstRefusal(reviewsFor(access, call), (review) =>
      after(authority.users.review(token, review), ({ allowed, reason }) =>
        allowed ? undefined : denied(principal, `the review ${review} failed: ${reason}`),
      ),
    );

  const delegations = delegationsOf(delegation?.paths ?? []);
  const checkDelegated = (principal: Principal, call: Call): Eventually<Refusal | undefined> => {
    const entries = delegations(call);
    if (!entries)
      return denied(principal, 'no valid cookie came, and --openshift-delegate-urls has no entry for the path');
    return (
      checkGroups(principal) ??
      firstRefusal(entries, ({ prefix, action }) =>
        after(authority.authorize(principal, action), ({ allowed, reason }) =>
          allowed ? undefined : denied(principal, `the review for ${prefix} failed: ${reason}`),
        ),
      )
    );
  };

  return (caller, call) => {
    if (caller === BYPASSING || caller.via === 'basic') return undefined;
    const visitor = visitorOf(caller);
    if (!visitor) return checkDelegated(caller.principal, call);
    const { token } = visitor.session;
    // The authority does not know the users of the password file. To be listed there is their permission.
    return token === undefined ? undefined : checkSignedIn(visitor, token, call);
  };
}

function checkEmail({ emails }: AccessSettings, principal: Principal): Refusal | undefined {
  if (!emails) return undefined;
  // Only ASCII is folded: the Kelvin sign must not become a `k`.
  const email = emailOf(principal).replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  if (emails.addresses.has(email) || emails.domains.includes(emailDomainOf(email))) return undefined;
  return denied(principal, `neither --email-domain nor --authenticated-emails-file admits ${email}`);
}

/** The client writes the Host header, so no other spelling of a host may escape its reviews. */
function reviewsFor({ reviews, reviewsByHost }: AccessSettings, { host }: Call): readonly Review[] {
  if (reviewsByHost.size === 0) return reviews;
  const sameName = [...reviewsByHost].filter(([each]) => hostnameOf(each) === hostnameOf(host));
  return [...(reviewsByHost.get(host.toLowerCase()) ?? sameName.flatMap(([, list]) => list)), ...reviews];
}

function firstRefusal<T>(
  items: readonly T[],
  check: (item: T) => Eventually<Refusal | undefined>,
  at = 0,
): Eventually<Refusal | undefined> {
  const item = items[at];
  return item === undefined
    ? undefined
    : after(check(item), (refusal) => refusal ?? firstRefusal(items, check, at + 1));
}
