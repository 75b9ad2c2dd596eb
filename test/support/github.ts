import { createHash, randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { CLIENT } from './oidc.js';

/**
 * Stands in for GitHub, from the documentation of its web application flow and REST API. Each of `accounts` is
 * `{ id, name, emails, orgs, teams }`. `fault(url)` may return `[status, body, headers]` to answer in its place.
 */
export function fakeGitHub() {
  const codes = new Map();
  const tokens = new Map();
  const refreshTokens = new Map();
  const github = {
    accounts: {},
    tokens,
    refreshTokens,
    /** Whether the app's tokens expire, and so come with a refresh token that works once. */
    expiring: false,
    fault: undefined,
    authorize(address, login) {
      const asked = new URL(address).searchParams;
      const code = randomUUID();
      codes.set(code, { login, scope: asked.get('scope'), challenge: asked.get('code_challenge') });
      const iss = `${new URL(address).origin}/login/oauth`;
      return new URL(`?${new URLSearchParams({ code, iss, state: asked.get('state') })}`, asked.get('redirect_uri'));
    },
    async handle(request, response) {
      const url = new URL(request.url, `https://${request.headers.host}`);
      const form = new URLSearchParams(await text(request));
      const [status, body, headers] =
        github.fault?.(url) ??
        (url.pathname === '/login/oauth/access_token' ? redeem(form) : api(url, request.headers));
      const asJson = /json/.test(request.headers.accept);
      response.writeHead(status, headers).end(asJson ? JSON.stringify(body) : String(new URLSearchParams(body)));
    },
  };

  function redeem(form) {
    if (form.get('client_secret') !== CLIENT.clientSecret) return [200, { error: 'incorrect_client_credentials' }];
    if (form.get('grant_type') === 'refresh_token') {
      const renewed = refreshTokens.get(form.get('refresh_token'));
      return refreshTokens.delete(form.get('refresh_token')) ? issue(renewed) : [200, { error: 'bad_refresh_token' }];
    }
    const grant = codes.get(form.get('code'));
    codes.delete(form.get('code'));
    const proof = createHash('sha256')
      .update(form.get('code_verifier') ?? '')
      .digest('base64url');
    return grant?.challenge === proof ? issue(grant) : [200, { error: 'bad_verification_code' }];
  }

  function issue(grant) {
    const access_token = `gho_${randomUUID()}`;
    tokens.set(access_token, grant);
    const expiry = github.expiring && { expires_in: 28_800, refresh_token: `ghr_${randomUUID()}` };
    if (expiry) refreshTokens.set(expiry.refresh_token, grant);
    return [200, { access_token, ...expiry, token_type: 'bearer', scope: grant.scope.replace(' ', ',') }];
  }

  function api(url, headers) {
    const { login, scope } = tokens.get(headers.authorization?.replace('Bearer ', '')) ?? {};
    if (!headers['user-agent']) return [403, { message: 'A User-Agent header is required' }];
    if (!login) return [401, { message: 'Bad credentials' }];
    const { id, name = null, emails = [], orgs = [], teams = [] } = github.accounts[login];
    const path = url.host.startsWith('api.') ? url.pathname : url.pathname.match(/^\/api\/v3(.*)/)?.[1];
    if (path === '/user') return [200, { id, login, name, email: null }];
    if (path === '/user/emails' && scope.includes('user:email')) return page(url, emails);
    if (!scope.includes('read:org')) return [404, { message: 'Not Found' }];
    if (path === '/user/orgs')
      return page(
        url,
        orgs.map((login) => ({ login })),
      );
    if (path !== '/user/teams') return [404, { message: 'Not Found' }];
    return page(
      url,
      teams.map((team) => team.split('/')).map(([login, slug]) => ({ slug, organization: { login } })),
    );
  }
  return github;
}

function page(url, items) {
  const size = Math.min(Number(url.searchParams.get('per_page') ?? 30), 100);
  const number = Number(url.searchParams.get('page') ?? 1);
  const link = (to, rel) => `<${url.origin}${url.pathname}?per_page=${size}&page=${to}>; rel="${rel}"`;
  const links = [number > 1 && link(number - 1, 'prev'), number * size < items.length && link(number + 1, 'next')];
  return [200, items.slice((number - 1) * size, number * size), { link: links.filter(Boolean).join(', ') }];
}
