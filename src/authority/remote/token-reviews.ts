import { z } from 'zod';
import { type Eventually, Refusal } from '../../http/refusal.js';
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
const reviewed = z.object({
  status: z.object({ authenticated: z.boolean().optional(), user: user.optional(), error: z.string().nullish() }),
});

const ADVICE = 'The token is not valid, or has expired. Get a new one.';
const UNKNOWN = new Refusal('invalid_credential', ADVICE, 'the token review did not authenticate it');

/** Kubernetes' TokenReview, made with Postern's own credential. */
export class TokenReviews {
  private readonly holders: Answers<Principal | Refusal>;

  constructor(
    private readonly server: ApiServer,
    { allowed, denied }: ReviewLifetimes,
    metrics?: Metrics,
  ) {
    const lifetimeOf = (answer: Principal | Refusal): number => {
      if (answer === UNKNOWN) return denied;
      // A review that met an error is no verdict on the token.
      return answer instanceof Refusal ? 0 : allowed;
    };
    this.holders = new Answers('token-reviews', lifetimeOf, metrics);
  }

  identify(token: string): Eventually<Principal | Refusal> {
    return this.holders.get(token, () => this.review(token));
  }

  private async review(token: string): Promise<Principal | Refusal> {
    const body = { apiVersion: 'authentication.k8s.io/v1', kind: 'TokenReview', spec: { token } };
    const { status } = await this.server.read(await this.server.query(PATH, { body }), reviewed, 'the token review');
    if (!status.authenticated || !status.user?.username) return status.error ? failed(status.error, token) : UNKNOWN;
    const { username: name, uid, groups } = status.user;
    const { [SCOPES_KEY]: scopes, ...extra } = status.user.extra ?? {};
    return { name, uid, groups: [...new Set([...(groups ?? []), AUTHENTICATED])], scopes, extra };
  }
}

/** API servers report a bad token and their own failure alike, so this is a refusal rather than an `Outage`. */
function failed(error: string, token: string): Refusal {
  const withoutToken = error.replaceAll(token, '[token]').slice(0, 500);
  return new Refusal('invalid_credential', ADVICE, `the token review did not authenticate it: ${withoutToken}`);
}
