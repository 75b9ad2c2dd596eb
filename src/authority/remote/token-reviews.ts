import { z } from 'zod';
import { after, type Eventually, Refusal } from '../../http/refusal.js';
import { AUTHENTICATED, type Principal, SCOPES_KEY } from '../../rbac/principal.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import type { ReviewLifetimes } from './access-reviews.js';
import { Answers } from './answers.js';
import type { ApiServer } from './api-server.js';

const PATH = '/apis/authentication.k8s.io/v1/tokenreviews';

const user = z.object({
  username: z.string().optional(),
  uid: z.string().optional(),
  groups: z.array(z.string()).nullish(),
  extra: z.record(z.string(), z.array(z.string())).nullish(),
});
const reviewed = z.object({ status: z.object({ authenticated: z.boolean().optional(), user: user.optional() }) });

const UNKNOWN = new Refusal(
  'invalid_credential',
  'The token is not valid, or has expired. Get a new one.',
  'the token review did not authenticate it',
);

/** Kubernetes' TokenReview, made with Postern's own credential. */
export class TokenReviews {
  private readonly holders: Answers<Principal | undefined>;

  constructor(
    private readonly server: ApiServer,
    { allowed, denied }: ReviewLifetimes,
    metrics?: Metrics,
  ) {
    this.holders = new Answers('token-reviews', (principal) => (principal ? allowed : denied), metrics);
  }

  identify(token: string): Eventually<Principal | Refusal> {
    const holder = this.holders.get(token, () => this.review(token));
    return after(holder, (principal) => principal ?? UNKNOWN);
  }

  private async review(token: string): Promise<Principal | undefined> {
    const body = { apiVersion: 'authentication.k8s.io/v1', kind: 'TokenReview', spec: { token } };
    const { status } = await this.server.read(await this.server.send(PATH, { body }), reviewed, 'the token review');
    if (!status.authenticated || !status.user?.username) return undefined;
    const { username: name, uid, groups } = status.user;
    const { [SCOPES_KEY]: scopes, ...extra } = status.user.extra ?? {};
    return { name, uid, groups: [...new Set([...(groups ?? []), AUTHENTICATED])], scopes, extra };
  }
}
