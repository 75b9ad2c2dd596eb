import type { JWTPayload } from 'jose';
import * as client from 'openid-client';
import { Outage } from '../../../faults/outage.js';
import type { Outbound } from '../../../http/outbound.js';
import { secureUrl } from '../../../settings/values.js';
import type { Claims } from '../../issuer/claims.js';
import type { IssuerMetadata } from '../../issuer/discovery.js';
import { ALGORITHMS, CLOCK_SKEW_SECONDS, InvalidToken, Issuer } from '../../issuer/issuer.js';
import type { Attempt } from '../../provider.js';
import { outageIn, reasonOf } from './failures.js';
import type { OpenIdSettings } from './settings.js';

export type Tokens = client.TokenEndpointResponse;

/** Postern as a client of an OpenID provider: the protocol, with no view on who may sign in. */
export class RelyingParty {
  readonly issuer: Issuer;
  private readonly configurations = new WeakMap<IssuerMetadata, client.Configuration>();

  constructor(
    private readonly name: string,
    private readonly settings: OpenIdSettings,
    private readonly outbound: Outbound,
  ) {
    this.issuer = new Issuer(settings, outbound, name);
  }

  async authorizationUrl({ redirectUri, state, nonce, verifier }: Attempt): Promise<string> {
    return client.buildAuthorizationUrl(await this.configuration(), {
      ...this.settings.extraAuthorizeParameters,
      redirect_uri: redirectUri,
      scope: [...new Set(['openid', ...this.settings.extraScopes])].join(' '),
      state,
      nonce,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    }).href;
  }

  async redeem({ redirectUri, state, nonce, verifier }: Attempt, query: URLSearchParams): Promise<Tokens> {
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier, idTokenExpected: true };
    return client.authorizationCodeGrant(await this.configuration(), new URL(`?${query}`, redirectUri), checks);
  }

  async refresh(refreshToken: string): Promise<Tokens> {
    return client.refreshTokenGrant(await this.configuration(), refreshToken);
  }

  /** openid-client has checked the claims. This adds the signature, and the list of tenants. */
  verifyIdToken(token: string): Promise<JWTPayload> {
    return this.issuer.verify(token, { audience: this.settings.clientID, requiredClaims: ['sub', 'exp'] });
  }

  /** Nothing if the provider has no UserInfo, or keeps it from this client, as ADFS does. */
  async userInfo(accessToken: string, subject: string): Promise<Claims | undefined> {
    if (!(await this.issuer.metadata.get()).userinfo_endpoint) return undefined;
    let claims: Claims;
    try {
      claims = await client.fetchUserInfo(await this.configuration(), accessToken, client.skipSubjectCheck);
    } catch (error) {
      const refused = error instanceof client.ClientError && error.code === 'OAUTH_RESPONSE_IS_NOT_CONFORM';
      if (refused || error instanceof client.WWWAuthenticateChallengeError) return undefined;
      throw outageIn(error) ?? new Outage(this.name, `UserInfo: ${reasonOf(error)}`);
    }
    if (claims.sub !== subject) throw new InvalidToken('UserInfo describes another subject than the ID token');
    return claims;
  }

  async endSessionUrl(idToken: string | undefined, returnTo: string): Promise<string | undefined> {
    if (!secureUrl.safeParse((await this.issuer.metadata.get()).end_session_endpoint).success) return undefined;
    const parameters = { post_logout_redirect_uri: returnTo, ...(idToken && { id_token_hint: idToken }) };
    return client.buildEndSessionUrl(await this.configuration(), parameters).href;
  }

  async configuration(): Promise<client.Configuration> {
    const metadata = await this.issuer.metadata.get();
    const configuration = this.configurations.get(metadata) ?? (await this.configure(metadata));
    this.configurations.set(metadata, configuration);
    return configuration;
  }

  private async configure(metadata: IssuerMetadata): Promise<client.Configuration> {
    if (!metadata.token_endpoint || !secureUrl.safeParse(metadata.authorization_endpoint).success) {
      throw new Outage(this.name, 'its discovery document lacks an https:// authorization or token endpoint');
    }
    const { issuer, clientID, clientSecret } = this.settings;
    const methods = metadata.token_endpoint_auth_methods_supported;
    const onlyBasic = methods?.includes('client_secret_basic') && !methods.includes('client_secret_post');
    // Only through discovery() does openid-client learn of Entra ID's issuer template, so it is handed our copy.
    const configuration = await client.discovery(
      new URL(issuer),
      clientID,
      { [client.clockTolerance]: CLOCK_SKEW_SECONDS },
      (onlyBasic ? client.ClientSecretBasic : client.ClientSecretPost)(clientSecret),
      {
        [client.customFetch]: async () =>
          Response.json({
            ...metadata,
            id_token_signing_alg_values_supported: ALGORITHMS,
            userinfo_signing_alg_values_supported: ALGORITHMS,
          }),
        // Every endpoint has been held to https://, or to loopback.
        execute: [client.allowInsecureRequests],
      },
    );
    configuration[client.customFetch] = async (url, { method, headers, body }) => {
      const reply = await this.outbound.fetch(url, { method, headers, body: body as URLSearchParams | undefined });
      if (reply.status >= 500 || reply.status === 429) throw new Outage(this.name, `${url} answered ${reply.status}`);
      return reply;
    };
    return configuration;
  }
}
