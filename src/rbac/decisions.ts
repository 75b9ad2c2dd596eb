import type { Action, Decision } from './action.js';
import type { Policy } from './policy.js';
import type { Principal } from './principal.js';

/** Remembers a policy's decisions for as long as it stays the same. Actions and principals are told apart by identity. */
export class Decisions {
  private made = new WeakMap<Action, WeakMap<Principal, Decision>>();
  private version = -1;

  constructor(private readonly policy: Pick<Policy, 'authorize' | 'version'>) {}

  authorize(principal: Principal, action: Action): Decision {
    if (this.version !== this.policy.version) {
      this.version = this.policy.version;
      this.made = new WeakMap();
    }
    const forAction = this.made.get(action);
    let decision = forAction?.get(principal);
    if (!decision) {
      decision = this.policy.authorize(principal, action);
      this.made.set(action, (forAction ?? new WeakMap()).set(principal, decision));
    }
    return decision;
  }
}
