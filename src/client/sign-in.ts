import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { rootCertificates } from 'node:tls';
import { z } from 'zod';
import { createOutbound, type Outbound } from '../http/outbound.js';
import { sha256 } from '../keys/digests.js';
import type { Environment } from '../settings/sources.js';
import { secureUrl } from '../settings/values.js';
import { outboundFor, reach } from './api-client.js';
import type { Connection } from './connection.js';

const PASSWORD_CLIENT = 'openshift-challenging-client';
const BROWSER_CLIENT = 'openshift-cli-client';
const TAKES_CHALLENGES = { 'x-csrf-token': '1' };
const BROWSER_WAIT_MS = 10 * 60_000;

const metadata = z.object({ authorization_endpoint: secureUrl, token_endpoint: secureUrl });
type Metadata = z.output<typeof metadata>;

/** One attempt to get a token from a server's OAuth endpoints, by the code flow with PKCE. */
export class SignInAttempt {
  private readonly verifier = randomBytes(32).toString('base64url');
  private readonly state = randomBytes(16).toString('base64url');

  private constructor(
    private readonly endpoints: Metadata,
    private readonly outbound: Outbound,
  ) {}

  /** @param way A server may name other endpoints to a client that takes challenges than to a browser. */
  static async start({ cluster }: Connection, env: Environment, way: 'password' | 'browser'): Promise<SignInAttempt> {
    const settings = outboundFor({ cluster }, env);
    const own = createOutbound(settings);
    const headers = way === 'password' ? TAKES_CHALLENGES : {};
    const reply = await reach(own, `${cluster.server}/.well-known/oauth-authorization-server`, { headers });
    const endpoints = metadata.safeParse(await reply.json().catch(() => undefined)).data;
    if (!endpoints)
      throw new Error(`${cluster.server} names no OAuth server on https. Check the address, or use --token`);
    if (new URL(endpoints.token_endpoint).origin === new URL(cluster.server).origin)
      return new SignInAttempt(endpoints, own);
    // The OAuth server is elsewhere, and its certificate may well be a public one.
    const ca = settings.ca && [settings.ca, ...rootCertificates].join('\n');
    return new SignInAttempt(endpoints, createOutbound({ ...settings, ca, servername: undefined }));
  }

  async takesPasswords(): Promise<boolean> {
    return /^Basic\b/i.test((await this.challenge()).headers.get('www-authenticate') ?? '');
  }

  async withPassword(user: string, password: string): Promise<string> {
    const reply = await this.challenge(`Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`);
    const location = reply.headers.get('location');
    if (location) return this.redeem(PASSWORD_CLIENT, new URL(location, this.endpoints.authorization_endpoint));
    throw new Error(reply.status === 401 ? 'the user name or password is wrong' : await complaintOf(reply));
  }

  /** RFC 8252 section 7.3: the browser comes back to a port on this machine. */
  async inBrowser(open: (url: string) => void): Promise<string> {
    const server = createServer();
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const redirect = `http://127.0.0.1:${(server.address() as AddressInfo).port}/callback`;
    try {
      const returned = await new Promise<URL>((resolve, reject) => {
        setTimeout(() => reject(new Error('nobody signed in within ten minutes')), BROWSER_WAIT_MS).unref();
        server.on('request', ({ url = '' }, response) => {
          const address = new URL(`?${url.split('?')[1] ?? ''}`, redirect);
          const ours = address.searchParams.get('state') === this.state;
          response.writeHead(ours ? 200 : 404, { 'content-type': 'text/plain', connection: 'close' });
          if (ours) response.end('You can close this page, and go back to the terminal.\n', () => resolve(address));
          else response.end();
        });
        open(this.authorizeUrl(BROWSER_CLIENT, redirect));
      });
      return await this.redeem(BROWSER_CLIENT, returned, redirect);
    } finally {
      server.close().closeAllConnections();
    }
  }

  private challenge(authorization?: string): Promise<Response> {
    const headers = { ...TAKES_CHALLENGES, accept: 'application/json', ...(authorization && { authorization }) };
    return reach(this.outbound, this.authorizeUrl(PASSWORD_CLIENT), { headers, redirect: 'manual' });
  }

  private authorizeUrl(client: string, redirect?: string): string {
    const query = new URLSearchParams({
      client_id: client,
      response_type: 'code',
      state: this.state,
      code_challenge: sha256(this.verifier),
      code_challenge_method: 'S256',
      ...(redirect && { redirect_uri: redirect }),
    });
    return `${this.endpoints.authorization_endpoint}?${query}`;
  }

  private async redeem(client: string, { searchParams: answer }: URL, redirect?: string): Promise<string> {
    const code = answer.get('code');
    if (!code)
      throw new Error(
        `sign-in was refused: ${answer.get('error_description') ?? answer.get('error') ?? 'no code came back'}`,
      );
    const body = new URLSearchParams({ grant_type: 'authorization_code', code, code_verifier: this.verifier });
    if (redirect) body.set('redirect_uri', redirect);
    const headers = { authorization: `Basic ${Buffer.from(`${client}:`).toString('base64')}` };
    const reply = await reach(this.outbound, this.endpoints.token_endpoint, { method: 'POST', headers, body });
    if (!reply.ok) throw new Error(await complaintOf(reply));
    return z.object({ access_token: z.string() }).parse(await reply.json()).access_token;
  }
}

async function complaintOf(reply: Response): Promise<string> {
  const text = await reply.text();
  const isJson = reply.headers.get('content-type')?.includes('json');
  const { error_description, message } = (isJson ? JSON.parse(text) : {}) as Record<string, string | undefined>;
  return `sign-in failed with status ${reply.status}: ${error_description ?? message ?? text.trim().slice(0, 300)}`;
}
