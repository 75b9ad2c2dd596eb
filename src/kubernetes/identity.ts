import type { Caller } from '../authn/authenticator.js';
import { type Impersonate, impersonation } from '../authn/impersonation.js';
import type { AccessReviews } from '../authority/remote/access-reviews.js';
import { describeError } from '../faults/fault.js';
import type { Call } from '../http/call.js';
import { type Eventually, Refusal, unlessRefused } from '../http/refusal.js';
import type { Action, Decision } from '../rbac/action.js';
import { isAnonymous, type Principal } from '../rbac/principal.js';
import { scopeReason } from '../rbac/wording.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { checkScopes, type Scopes } from './scopes.js';
import { clusterHeaders, subjectOf } from './subject.js';

/** Decides whom Postern impersonates on the cluster for a request. */
export class ClusterIdentity {
  private readonly subjects = new WeakMap<Principal, Principal | Refusal>();
  private readonly lines = new WeakMap<Principal, readonly string[] | Refusal>();
  private readonly impersonate: Impersonate;

  constructor(
    private readonly groupsOf: (user: Principal) => readonly string[],
    private readonly scopes: Scopes,
    private readonly reviews: AccessReviews,
    telemetry: Telemetry,
  ) {
    this.impersonate = impersonation({ authorize: (real, action) => this.mayImpersonate(real, action) }, telemetry);
  }

  /** The `Impersonate-*` headers. None for an anonymous caller, who stays anonymous on the cluster. */
  headersFor(caller: Caller, call: Call): Eventually<readonly string[] | Refusal> {
    if (isAnonymous(caller.principal)) {
      const impersonates = Object.keys(call.headers).some((name) => name.startsWith('impersonate-'));
      return impersonates ? new Refusal('not_signed_in', 'Sign in first.', 'an anonymous caller impersonated') : [];
    }
    const subject = remembered(this.subjects, caller.principal, (user) => subjectOf(user, this.groupsOf(user)));
    const effective = unlessRefused(subject, (principal) => this.impersonate({ ...caller, principal }, call));
    return unlessRefused(
      effective,
      ({ principal }) => checkScopes(this.scopes, principal, call) ?? remembered(this.lines, principal, clusterHeaders),
    );
  }

  /** The cluster would judge `kubectl --as` by Postern's rights, so it is asked about the caller's first. */
  private async mayImpersonate(real: Principal, action: Action): Promise<Decision> {
    if (!this.scopes.scopesAllow(real, action)) return { allowed: false, reason: scopeReason(real) };
    try {
      return await this.reviews.authorize(real, action);
    } catch (error) {
      const reason = describeError(error);
      const message = `Postern could not ask the cluster whether you may impersonate (${reason}). Try again, or tell your administrator.`;
      throw new Refusal('unavailable', message, reason);
    }
  }
}

function remembered<T>(known: WeakMap<Principal, T>, principal: Principal, derive: (principal: Principal) => T): T {
  const value = known.get(principal) ?? derive(principal);
  known.set(principal, value);
  return value;
}
