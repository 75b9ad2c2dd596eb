import { Refusal } from '../../../http/refusal.js';
import type { Claims } from '../../issuer/claims.js';
import { plainAddress } from '../../issuer/email.js';
import type { ProviderContext, RedirectProvider } from '../../provider.js';
import { OpenIdProvider } from '../openid/provider.js';

interface GoogleSettings {
  readonly clientID: string;
  readonly clientSecret: string;
  readonly hostedDomain?: string;
}

export function openGoogle({ hostedDomain, ...app }: GoogleSettings, context: ProviderContext): RedirectProvider {
  const settings = {
    ...app,
    issuer: 'https://accounts.google.com',
    extraScopes: ['email', 'profile'],
    // Google gives a refresh token only after its consent page, and without one a suspended account goes unnoticed.
    // Without the chooser, someone who was refused would come back with the same account for ever.
    extraAuthorizeParameters: {
      access_type: 'offline',
      prompt: 'consent select_account',
      ...(hostedDomain && { hd: hostedDomain }),
    },
    claims: { preferredUsername: ['email'], name: ['name', 'email'], email: ['email'], groups: [] },
    tenants: [],
    endSession: false,
  };
  return new OpenIdProvider('Google', settings, context, (signed) => admit(signed, hostedDomain));
}

/** A private account can have a company's address, and a browser can drop the `hd` hint: only the claim counts. */
function admit({ hd, email, email_verified }: Claims, hostedDomain: string | undefined): void {
  if (hostedDomain && hd !== hostedDomain) {
    throw new Refusal(
      'sign_in_refused',
      `This Google account does not belong to ${hostedDomain}. Sign in with one that does.`,
      `the hd claim is ${JSON.stringify(hd) ?? 'missing'}, expected ${hostedDomain}`,
    );
  }
  if (String(email_verified) !== 'true' || !plainAddress(email)) {
    throw new Refusal(
      'sign_in_refused',
      'Google has not verified the e-mail address of this account. Verify it, then sign in again.',
      'the email claim is missing, malformed or unverified',
    );
  }
}
