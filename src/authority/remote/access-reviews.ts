import { z } from 'zod';
import type { Eventually } from '../../http/refusal.js';
import type { Action, Decision } from '../../rbac/action.js';
import { extraOf, type Principal } from '../../rbac/principal.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import { Answers } from './answers.js';
import type { ApiServer } from './api-server.js';

const PATH = '/apis/authorization.k8s.io/v1/subjectaccessreviews';

/** The outcome of an access review, in Kubernetes' form and in OpenShift's. */
export const reviewStatus = z.object({
  allowed: z.boolean().default(false),
  reason: z.string().optional(),
  evaluationError: z.string().nullish(),
});
const reviewed = z.object({ status: reviewStatus });

export interface ReviewDecision extends Decision {
  /** The server refused because it met an error, so it may decide otherwise when it is asked again. */
  readonly inconclusive?: boolean;
}

/** How long each kind of answer is remembered, in milliseconds. */
export interface ReviewLifetimes {
  readonly allowed: number;
  readonly denied: number;
}

export function decisionCache(name: string, lifetimes: ReviewLifetimes, metrics?: Metrics): Answers<ReviewDecision> {
  const lifetimeOf = ({ allowed, inconclusive }: ReviewDecision): number => {
    if (inconclusive) return 0;
    return allowed ? lifetimes.allowed : lifetimes.denied;
  };
  return new Answers(name, lifetimeOf, metrics);
}

export function decisionOf({ allowed, reason, evaluationError }: z.output<typeof reviewStatus>): ReviewDecision {
  if (allowed) return { allowed, reason: reason || 'allowed' };
  if (!evaluationError) return { allowed, reason: reason || 'no role allows it' };
  return { allowed, reason: `the server met an error: ${evaluationError.slice(0, 500)}`, inconclusive: true };
}

/** Kubernetes' SubjectAccessReview, made with Postern's own credential. */
export class AccessReviews {
  private readonly decisions: Answers<ReviewDecision>;
  /** Each principal and action as text, for the cache's keys. */
  private readonly texts = new WeakMap<Principal | Action, string>();

  constructor(
    private readonly server: ApiServer,
    lifetimes: ReviewLifetimes,
    metrics?: Metrics,
  ) {
    this.decisions = decisionCache('access-reviews', lifetimes, metrics);
  }

  /** Rejects with an `Outage` if the server gives no decision. */
  authorize(principal: Principal, action: Action): Eventually<Decision> {
    const key = this.textOf(principal, subjectOf) + this.textOf(action, (it) => it);
    return this.decisions.get(key, () => this.review(principal, action));
  }

  private textOf<T extends Principal | Action>(part: T, fieldsOf: (part: T) => object): string {
    let text = this.texts.get(part);
    if (text === undefined) {
      text = JSON.stringify(fieldsOf(part));
      this.texts.set(part, text);
    }
    return text;
  }

  private async review(principal: Principal, action: Action): Promise<ReviewDecision> {
    const attributes = 'path' in action ? { nonResourceAttributes: action } : { resourceAttributes: action };
    const spec = { ...subjectOf(principal), ...attributes };
    const body = { apiVersion: 'authorization.k8s.io/v1', kind: 'SubjectAccessReview', spec };
    const { status } = await this.server.read(await this.server.query(PATH, { body }), reviewed, 'the access review');
    return decisionOf(status);
  }
}

function subjectOf(principal: Principal): object {
  const { name, uid, groups } = principal;
  return { user: name, uid, groups, extra: extraOf(principal) };
}
