import { z } from 'zod';
import type { Review } from '../../config/oauth-proxy/access.js';
import type { ClientSettings } from '../../config/oauth-proxy/authority.js';
import type { Eventually } from '../../http/refusal.js';
import type { Decision } from '../../rbac/action.js';
import type { Principal } from '../../rbac/principal.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import {
  decisionCache,
  decisionOf,
  type ReviewDecision,
  type ReviewLifetimes,
  reviewStatus,
} from './access-reviews.js';
import type { Answers } from './answers.js';
import type { ApiServer } from './api-server.js';

const SELF_PATH = '/apis/user.openshift.io/v1/users/~';
const REVIEW_PATH = '/apis/authorization.openshift.io/v1/subjectaccessreviews';

const user = z.object({
  metadata: z.object({ name: z.string().min(1), uid: z.string().optional() }),
  groups: z.array(z.string()).nullish(),
});
const verdict = reviewStatus.extend({ allowed: z.boolean() });

/** What a user's own token can find out. The sidecar needs no rights of its own for it. */
export class Users {
  private readonly decisions: Answers<ReviewDecision>;

  constructor(
    private readonly server: ApiServer,
    private readonly urls: Pick<ClientSettings, 'validateUrl' | 'reviewUrl'>,
    lifetimes: ReviewLifetimes,
    metrics?: Metrics,
  ) {
    this.decisions = decisionCache('user-reviews', lifetimes, metrics);
  }

  /** Nothing if the token has expired or was revoked. It is never cached. */
  async holderOf(token: string): Promise<Principal | undefined> {
    const reply = await this.server.query(this.urls.validateUrl ?? SELF_PATH, { token });
    if (reply.status === 401) return undefined;
    const { metadata, groups } = await this.server.read(reply, user, 'users/~');
    return { ...metadata, groups: groups ?? [] };
  }

  review(token: string, review: Review): Eventually<Decision> {
    return this.decisions.get(`${token} ${review}`, async () => {
      const reply = await this.server.query(this.urls.reviewUrl ?? REVIEW_PATH, { token, body: JSON.parse(review) });
      if (reply.status === 401) return { allowed: false, reason: 'the token is no longer valid' };
      return decisionOf(await this.server.read(reply, verdict, 'the access review'));
    });
  }
}
