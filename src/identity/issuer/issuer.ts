import {
  createLocalJWKSet,
  errors,
  type JWTPayload,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  jwtVerify,
} from 'jose';
import { z } from 'zod';
import { describeError } from '../../faults/fault.js';
import { Outage } from '../../faults/outage.js';
import { jsonReply, type Outbound } from '../../http/outbound.js';
import { acceptedIssuers, discover, type IssuerMetadata, type IssuerSettings } from './discovery.js';
import { PublishedDocument } from './document.js';

/** Never `none`, and never a shared secret. */
export const ALGORITHMS = [
  ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  ...['ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'],
];
export const CLOCK_SKEW_SECONDS = 30;
/** Anyone can send a token with an unknown key id, so that must not mean a call to the issuer each time. */
const KEY_SEARCH_PAUSE_MS = 10_000;

const keySet = z.object({ keys: z.array(z.looseObject({ kty: z.string() })).min(1, 'is empty') });

/** A token that the issuer does not stand behind. The message says why, and holds no secret. */
export class InvalidToken extends Error {}

/** An OpenID Connect issuer: its endpoints, and the keys that verify its tokens. */
export class Issuer {
  readonly metadata: PublishedDocument<IssuerMetadata>;
  private readonly keys: PublishedDocument<JWTVerifyGetKey>;
  private keySearch?: { readonly at: number; readonly done: Promise<unknown> };

  /** @param name What users call it. */
  constructor(
    private readonly settings: IssuerSettings,
    outbound: Outbound,
    name: string,
  ) {
    this.metadata = new PublishedDocument(() => discover(settings, outbound, name));
    this.keys = new PublishedDocument(async () => {
      const { jwks_uri } = await this.metadata.get();
      return createLocalJWKSet(await jsonReply(await outbound.fetch(jwks_uri), keySet, name, jwks_uri));
    });
  }

  /** Throws an `Outage` unless the issuer answers right now. */
  async probe(): Promise<void> {
    await this.metadata.refresh();
    await this.keys.refresh();
  }

  /** Throws `InvalidToken`, or an `Outage`. */
  async verify(token: string, expected: JWTVerifyOptions & { audience: string | string[] }): Promise<JWTPayload> {
    const issuer = acceptedIssuers(this.settings, await this.metadata.get());
    const options = { ...expected, issuer, algorithms: ALGORITHMS, clockTolerance: CLOCK_SKEW_SECONDS };
    const check = async (): Promise<JWTPayload> => (await jwtVerify(token, await this.keys.get(), options)).payload;
    try {
      return await check().catch(async (error: unknown) => {
        if (!(error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed)) {
          throw error;
        }
        await this.searchForNewKeys();
        return check();
      });
    } catch (error) {
      throw error instanceof Outage ? error : new InvalidToken(faultOf(error, options));
    }
  }

  private searchForNewKeys(): Promise<unknown> {
    if (!this.keySearch || Date.now() - this.keySearch.at > KEY_SEARCH_PAUSE_MS) {
      this.keySearch = { at: Date.now(), done: this.keys.refresh() };
      // A search that failed says nothing about the keys. The document spaces out the next tries by itself.
      this.keySearch.done.catch(() => {
        this.keySearch = undefined;
      });
    }
    return this.keySearch.done;
  }
}

function faultOf(error: unknown, { issuer, audience }: JWTVerifyOptions): string {
  if (!(error instanceof errors.JWTClaimValidationFailed)) return describeError(error);
  const wanted = { iss: issuer, aud: audience }[error.claim];
  if (!wanted) return error.message;
  return `"${error.claim}" is ${JSON.stringify(error.payload[error.claim])}, expected ${[wanted].flat().join(' or ')}`;
}
