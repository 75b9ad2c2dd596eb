import { z } from 'zod';
import type { Eventually } from '../../http/refusal.js';
import type { Action, Decision } from '../../rbac/action.js';
import { extraOf, type Principal } from '../../rbac/principal.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import { Answers } from './answers.js';
import type { ApiServer } from './api-server.js';

const PATH = '/apis/authorization.k8s.io/v1/subjectaccessreviews';

const reviewed = z.object({ status: z.object({ allowed: z.boolean().default(false), reason: z.string().optional() }) });

/** How long each kind of answer is remembered, in milliseconds. */
export interface ReviewLifetimes {
  readonly allowed: number;
  readonly denied: number;
}

export function decisionCache(name: string, lifetimes: ReviewLifetimes, metrics?: Metrics): Answers<Decision> {
  return new Answers(name, ({ allowed }) => (allowed ? lifetimes.allowed : lifetimes.denied), metrics);
}

/** Kubernetes' SubjectAccessReview, made with Postern's own credential. */
export class AccessReviews {
  private readonly decisions: Answers<Decision>;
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

  private async review(principal: Principal, action: Action): Promise<Decision> {
    const attributes = 'path' in action ? { nonResourceAttributes: action } : { resourceAttributes: action };
    const spec = { ...subjectOf(principal), ...attributes };
    const body = { apiVersion: 'authorization.k8s.io/v1', kind: 'SubjectAccessReview', spec };
    const { status } = await this.server.read(await this.server.send(PATH, { body }), reviewed, 'the access review');
    return { allowed: status.allowed, reason: status.reason || (status.allowed ? 'allowed' : 'no role allows it') };
  }
}

function subjectOf(principal: Principal): object {
  const { name, uid, groups } = principal;
  return { user: name, uid, groups, extra: extraOf(principal) };
}
