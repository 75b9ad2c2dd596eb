import { z } from 'zod';
import { Outage } from '../../../faults/outage.js';
import { jsonReply, type Outbound } from '../../../http/outbound.js';
import { plainAddress } from '../../issuer/email.js';

export const GITHUB = 'GitHub';
const MAX_PAGES = 100;

const account = z.object({ id: z.int(), login: z.string().min(1), name: z.string().nullish() });
const address = z.object({ email: z.string(), primary: z.boolean().nullish(), verified: z.boolean().nullish() });
const organization = z.object({ login: z.string() });
const team = z.object({ slug: z.string(), organization });

/** GitHub no longer takes the user's token. */
export class RevokedToken extends Error {}

export function apiBase(hostname: string | undefined): string {
  if (!hostname) return 'https://api.github.com';
  return hostname.endsWith('.ghe.com') ? `https://api.${hostname}` : `https://${hostname}/api/v3`;
}

/** GitHub's REST API, as one user sees it. Names come back in lower case, since GitHub ignores case in them. */
export class GitHubApi {
  constructor(
    private readonly outbound: Outbound,
    private readonly base: string,
    private readonly token: string,
  ) {}

  async account(): Promise<z.output<typeof account>> {
    return jsonReply(await this.get(`${this.base}/user`), account, GITHUB, '/user');
  }

  /** The profile's address is empty if it is private, and does not say whether it is verified. */
  async verifiedEmail(): Promise<string | undefined> {
    const addresses = await this.list('/user/emails', address, { optional: true });
    const verified = addresses.filter(({ verified, email }) => verified && plainAddress(email));
    return (verified.find(({ primary }) => primary) ?? verified[0])?.email;
  }

  async organizations(): Promise<string[]> {
    return (await this.list('/user/orgs', organization)).map(({ login }) => login.toLowerCase());
  }

  /** Each as `organization/team`. */
  async teams(): Promise<string[]> {
    const teams = await this.list('/user/teams', team);
    return teams.map(({ organization, slug }) => `${organization.login}/${slug}`.toLowerCase());
  }

  /** Every page, or an error: part of a list would pass for the whole. */
  private async list<T>(path: string, item: z.ZodType<T>, { optional = false } = {}): Promise<T[]> {
    const items: T[] = [];
    let url: string | undefined = `${this.base}${path}?per_page=100`;
    for (let page = 1; url; page++) {
      if (page > MAX_PAGES) throw new Outage(GITHUB, `${path} has more than ${MAX_PAGES} pages`);
      const reply = await this.get(url);
      if (optional && isWithheld(reply)) return [];
      items.push(...(await jsonReply(reply, z.array(item), GITHUB, `page ${page} of ${path}`)));
      url = /<([^>]*)>\s*;\s*rel="next"/.exec(reply.headers.get('link') ?? '')?.[1];
    }
    return items;
  }

  private async get(url: string): Promise<Response> {
    if (!URL.canParse(url) || new URL(url).origin !== new URL(this.base).origin) {
      throw new Outage(GITHUB, 'it linked to a next page on another host');
    }
    const headers = { accept: 'application/vnd.github.v3+json', authorization: `Bearer ${this.token}` };
    const reply = await this.outbound.fetch(url, { headers });
    if (reply.status === 401) throw new RevokedToken("GitHub does not accept the user's token");
    return reply;
  }
}

/** The token lacks the permission. A rate limit is a 403 too, but has headers that say so. */
function isWithheld({ status, headers }: Response): boolean {
  const rateLimited = headers.has('retry-after') || headers.get('x-ratelimit-remaining') === '0';
  return status === 404 || (status === 403 && !rateLimited);
}
