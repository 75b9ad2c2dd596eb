import { z } from 'zod';
import type { ClientSettings } from '../../config/oauth-proxy/authority.js';
import { Outage } from '../../faults/outage.js';
import type { Attempt } from '../../identity/provider.js';
import { sha256, storedName } from '../../keys/digests.js';
import { converted, parseHttpUrl, secureUrl } from '../../settings/values.js';
import { Answers } from './answers.js';
import type { Servers } from './servers.js';

const DISCOVERY_PATH = '/.well-known/oauth-authorization-server';
const TOKENS_PATH = '/apis/oauth.openshift.io/v1/oauthaccesstokens';
const DISCOVERY_LIFETIME_MS = 60_000;

const httpUrl = z.string().transform(converted((text) => parseHttpUrl(text).href));
const metadata = z.object({
  authorization_endpoint: httpUrl,
  token_endpoint: httpUrl,
  revocation_endpoint: httpUrl.optional(),
});
const issued = z.object({ access_token: z.string().regex(/^[\x21-\x7e]+$/), expires_in: z.number().nullish() });
const refused = z.object({ error: z.string().regex(/^\w{1,64}$/) });

export interface Grant {
  readonly token: string;
  /** In milliseconds since 1970. Absent: the authority did not say. */
  readonly expiresAt?: number;
}

/** The authority's OAuth server, as the sidecar uses it: the code flow, with PKCE. */
export class OAuthServer {
  private readonly discovered = new Answers<z.output<typeof metadata>>('discovery', () => DISCOVERY_LIFETIME_MS);

  constructor(
    private readonly client: ClientSettings,
    private readonly servers: Servers,
  ) {}

  async loginUrl({ redirectUri, state, verifier }: Attempt): Promise<string> {
    const { id, scope, approvalPrompt, loginUrl } = this.client;
    const url = new URL(loginUrl ?? (await this.discover()).authorization_endpoint);
    const query = {
      ...{ approval_prompt: approvalPrompt, client_id: id, redirect_uri: redirectUri, response_type: 'code' },
      ...{ scope, state, code_challenge: sha256(verifier), code_challenge_method: 'S256' },
    };
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    return url.href;
  }

  /** Throws an `Outage` if no token comes of it, for whatever reason. */
  async redeem({ redirectUri, verifier }: Attempt, code: string): Promise<Grant> {
    const url = this.client.redeemUrl ?? encrypted((await this.discover()).token_endpoint);
    const form = { grant_type: 'authorization_code', code, redirect_uri: redirectUri, code_verifier: verifier };
    const reply = await this.post(url, form);
    if (reply.status === 400 || reply.status === 401) {
      const said = refused.safeParse(await reply.json().catch(() => undefined)).data?.error ?? reply.status;
      throw new Outage('the sign-in server', `the token endpoint answered ${said} to ${this.client.id}`);
    }
    const { access_token: token, expires_in: seconds } = await this.servers.main.read(
      reply,
      issued,
      'the token endpoint',
    );
    return { token, expiresAt: seconds ? Date.now() + seconds * 1000 : undefined };
  }

  /** By RFC 7009 where that is offered, and otherwise as `oc logout` does it, which most scopes do not allow. */
  async revoke(token: string): Promise<boolean> {
    const endpoint = (await this.discover()).revocation_endpoint;
    if (endpoint) return (await this.post(this.reachable(endpoint), { token })).ok;
    const name = storedName(token);
    if (!name) return false;
    return (await this.servers.main.send(`${TOKENS_PATH}/${name}`, { method: 'DELETE', token })).ok;
  }

  async discover(): Promise<z.output<typeof metadata>> {
    const server = this.servers.main;
    return this.discovered.get('', async () =>
      server.read(await server.query(DISCOVERY_PATH, { token: '' }), metadata, 'OAuth discovery'),
    );
  }

  /** Whoever sets --redeem-url cannot reach the OAuth server at its public address. */
  private reachable(endpoint: string): string {
    const { redeemUrl } = this.client;
    return redeemUrl ? new URL(new URL(endpoint).pathname, redeemUrl).href : encrypted(endpoint);
  }

  private async post(url: string, form: Readonly<Record<string, string>>): Promise<Response> {
    const { id, secret } = this.client;
    const body = new URLSearchParams({ ...form, client_id: id, client_secret: secret });
    return (await this.servers.trustedFor(url)).send(url, { body, token: '' });
  }
}

function encrypted(endpoint: string): string {
  if (secureUrl.safeParse(endpoint).success) return endpoint;
  throw new Outage('the sign-in server', `discovery names ${endpoint}, which is not https; set --redeem-url to use it`);
}
