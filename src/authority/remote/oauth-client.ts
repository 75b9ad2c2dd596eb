import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { SidecarSettings } from '../../config/oauth-proxy/settings.js';
import { Outage } from '../../faults/outage.js';
import type { Environment } from '../../http/egress-proxy.js';
import type { Attempt } from '../../identity/provider.js';
import { converted, parseHttpUrl, secureUrl } from '../../settings/values.js';
import { Answers } from './answers.js';
import type { ApiServer } from './api-server.js';
import { connect } from './connect.js';

const DISCOVERY_PATH = '/.well-known/oauth-authorization-server';
const SERVING_CERT_PATH = '/api/v1/namespaces/openshift-config-managed/configmaps/oauth-serving-cert';
const TOKENS_PATH = '/apis/oauth.openshift.io/v1/oauthaccesstokens';
const TOKEN_PREFIX = 'sha256~';
const DISCOVERY_LIFETIME_MS = 60_000;

const httpUrl = z.string().transform(converted((text) => parseHttpUrl(text).href));
const metadata = z.object({
  authorization_endpoint: httpUrl,
  token_endpoint: httpUrl,
  revocation_endpoint: httpUrl.optional(),
});
const issued = z.object({ access_token: z.string().regex(/^[\x21-\x7e]+$/), expires_in: z.number().nullish() });
const refused = z.object({ error: z.string().regex(/^\w{1,64}$/) });
const servingCert = z.object({ data: z.object({ 'ca-bundle.crt': z.string() }) });

export interface Grant {
  readonly token: string;
  /** In milliseconds since 1970. Absent: the authority did not say. */
  readonly expiresAt?: number;
}

const sha256 = (text: string): string => createHash('sha256').update(text).digest('base64url');

/** The sidecar as a client of the authority's OAuth server: the code flow, with PKCE. */
export class OAuthClient {
  private readonly discovered = new Answers<z.output<typeof metadata>>('discovery', () => DISCOVERY_LIFETIME_MS);

  constructor(
    private readonly settings: Pick<SidecarSettings, 'server' | 'cluster' | 'client'>,
    private readonly server: ApiServer,
    private readonly env: Environment,
  ) {}

  async loginUrl({ redirectUri, state, verifier }: Attempt): Promise<string> {
    const { id, scope, approvalPrompt, loginUrl } = this.settings.client;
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
    const url = this.settings.client.redeemUrl ?? encrypted((await this.discover()).token_endpoint);
    const form = { grant_type: 'authorization_code', code, redirect_uri: redirectUri, code_verifier: verifier };
    const reply = await this.post(url, form);
    if (reply.status === 400 || reply.status === 401) {
      const said = refused.safeParse(await reply.json().catch(() => undefined)).data?.error ?? reply.status;
      throw new Outage('the sign-in server', `the token endpoint answered ${said} to ${this.settings.client.id}`);
    }
    const { access_token: token, expires_in: seconds } = await this.server.read(reply, issued, 'the token endpoint');
    return { token, expiresAt: seconds ? Date.now() + seconds * 1000 : undefined };
  }

  /** By RFC 7009 where that is offered, and otherwise as `oc logout` does it, which most scopes do not allow. */
  async revoke(token: string): Promise<boolean> {
    const endpoint = (await this.discover()).revocation_endpoint;
    if (endpoint) return (await this.post(this.reachable(endpoint), { token })).ok;
    if (!token.startsWith(TOKEN_PREFIX)) return false;
    const name = TOKEN_PREFIX + sha256(token.slice(TOKEN_PREFIX.length));
    return (await this.server.send(`${TOKENS_PATH}/${name}`, { method: 'DELETE', token })).ok;
  }

  private async discover(): Promise<z.output<typeof metadata>> {
    const { server } = this;
    return this.discovered.get('', async () =>
      server.read(await server.send(DISCOVERY_PATH, { token: '' }), metadata, 'OAuth discovery'),
    );
  }

  /** Whoever sets --redeem-url cannot reach the OAuth server at its public address. */
  private reachable(endpoint: string): string {
    const { redeemUrl } = this.settings.client;
    return redeemUrl ? new URL(new URL(endpoint).pathname, redeemUrl).href : encrypted(endpoint);
  }

  /** On OpenShift the OAuth server is another host than the API server, and may have another CA. */
  private async post(url: string, form: Readonly<Record<string, string>>): Promise<Response> {
    const { server: endpoint, client } = this.settings;
    const elsewhere = url.startsWith('https:') && new URL(url).origin !== new URL(endpoint.url).origin;
    const ca = elsewhere ? await this.publishedCA() : undefined;
    const server = ca ? connect(endpoint, this.env, ca) : this.server;
    const body = new URLSearchParams({ ...form, client_id: client.id, client_secret: client.secret });
    return server.send(url, { body, token: '' }).finally(() => ca && server.close());
  }

  /** Hubs and older clusters publish none. If one was needed, the call that follows fails and says why. */
  private async publishedCA(): Promise<string | undefined> {
    const { cluster, server: endpoint } = this.settings;
    const server = cluster === endpoint ? this.server : connect(cluster, this.env);
    try {
      const { data } = await server.read(await server.send(SERVING_CERT_PATH), servingCert, 'oauth-serving-cert');
      return data['ca-bundle.crt'];
    } catch {
      return undefined;
    } finally {
      if (server !== this.server) await server.close();
    }
  }
}

function encrypted(endpoint: string): string {
  if (secureUrl.safeParse(endpoint).success) return endpoint;
  throw new Outage('the sign-in server', `discovery names ${endpoint}, which is not https; set --redeem-url to use it`);
}
