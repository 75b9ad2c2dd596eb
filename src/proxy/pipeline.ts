import type { Authenticate, Caller } from '../authn/authenticator.js';
import type { Call } from '../http/call.js';
import { after, type Eventually, Refusal, unlessRefused } from '../http/refusal.js';
import { checkOrigin } from './origin.js';
import { inMatchingOrder, pickRoute, type Route } from './routing.js';
import { parseTarget } from './target.js';
import type { Admission, Rule, Upstream } from './upstream.js';

/**
 * The steps that plain requests, upgrades and forward-auth checks all pass:
 *
 *     parse target → pick upstream and rule → authenticate → impersonate → authorize → build headers
 *
 * Each yields a value or a refusal. Forwarding, the last step, is the caller's to take.
 */
export class Pipeline {
  readonly upstreams: readonly Upstream[];

  constructor(
    upstreams: readonly Upstream[],
    private readonly authenticate: Authenticate,
  ) {
    this.upstreams = inMatchingOrder(upstreams);
  }

  /** Never throws: an error in any step is a refusal. */
  admit(call: Call): Eventually<Admission | Refusal> {
    try {
      const result = this.steps(call);
      return result instanceof Promise ? result.catch(Refusal.from) : result;
    } catch (error) {
      return Refusal.from(error);
    }
  }

  private steps(call: Call): Eventually<Admission | Refusal> {
    const target = parseTarget(call);
    if (target instanceof Refusal) return target;
    const route = pickRoute(this.upstreams, target, call.method);
    if (route instanceof Refusal) return route;
    const { upstream, rule } = route;
    call.upstream = upstream.name;

    const authenticated = this.authenticate(call);
    const effective = unlessRefused(authenticated, (caller) => {
      call.user = caller.principal.name;
      return upstream.impersonate(caller, call);
    });
    const authorized = unlessRefused(effective, (caller) => authorize(route, caller, call));
    return unlessRefused(authorized, (caller) =>
      unlessRefused(upstream.identityHeaders(caller, call), (identity) => ({ call, caller, upstream, rule, identity })),
    );
  }
}

function authorize({ upstream, rules }: Route, caller: Caller, call: Call): Eventually<Caller | Refusal> {
  return checkOrigin(caller, call, upstream.allowedOrigins) ?? checkRules(rules, 0, caller, call);
}

function checkRules(rules: readonly Rule[], at: number, caller: Caller, call: Call): Eventually<Caller | Refusal> {
  const rule = rules[at];
  return rule
    ? after(rule.check(caller, call), (refusal) => refusal ?? checkRules(rules, at + 1, caller, call))
    : caller;
}
