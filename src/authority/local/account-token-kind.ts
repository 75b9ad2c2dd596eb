import { Refusal } from '../../http/refusal.js';
import type { AccountTokens } from '../../projects/authenticator.js';
import type { TokenKind } from './local-authority.js';

export function accountTokenKind(tokens: AccountTokens): TokenKind {
  return {
    claims: (token) => tokens.recognizes(token),
    async prove(token, reader) {
      const verdict = await tokens.verify(token, reader);
      if ('principal' in verdict) return { principal: verdict.principal, until: verdict.expiresAt ?? Infinity };
      const message = "The service account's token is invalid, has expired or was revoked. Get a new one.";
      return new Refusal('invalid_credential', message, verdict.reason);
    },
  };
}
