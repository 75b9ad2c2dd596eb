import { z } from 'zod';
import { Refusal } from '../../../http/refusal.js';
import { InvalidToken, type Issuer } from '../../issuer/issuer.js';

const MAX_AGE_SECONDS = 300;

/** The event, and the missing nonce, keep an ID token from passing for a logout token. */
const logoutClaims = z
  .object({
    sub: z.string().min(1).optional(),
    sid: z.string().min(1).optional(),
    events: z.object({ 'http://schemas.openid.net/event/backchannel-logout': z.object({}) }),
    nonce: z.never().optional(),
  })
  .refine(({ sub, sid }) => sub || sid);

/** OpenID Connect Back-Channel Logout 1.0, section 2.6. */
export async function verifyLogoutToken(
  issuer: Issuer,
  audience: string,
  token: string,
): Promise<{ id?: string; sessionId?: string }> {
  try {
    const { data } = logoutClaims.safeParse(await issuer.verify(token, { audience, maxTokenAge: MAX_AGE_SECONDS }));
    if (!data) throw new InvalidToken('it needs the logout event, a sub or sid, and no nonce');
    return { id: data.sub, sessionId: data.sid };
  } catch (error) {
    if (!(error instanceof InvalidToken)) throw error;
    throw new Refusal('bad_request', 'The logout token is not valid.', `logout token: ${error.message}`);
  }
}
