import type { Grant } from '../authority/remote/oauth-server.js';
import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { type RouteContext, readForm, setCookie } from '../http/routes.js';
import type { Principal } from '../rbac/principal.js';
import { Attempts } from '../session/attempts.js';
import { recordRefusal } from '../session/refusals.js';
import { showError, showSignIn } from './pages.js';
import type { Sidecar } from './sidecar.js';

const PROVIDER = 'openshift';
/** Postern's own, or the two parts of a sign-in that oauth-proxy began. */
const WELL_FORMED_STATE = /^[\w-]{43}$|:/;

/** A browser's way in: through the authority's OAuth server, or by the password file. */
export class SignInFlow {
  private readonly attempts: Attempts;

  constructor(private readonly sidecar: Sidecar) {
    this.attempts = new Attempts(sidecar.cookies);
  }

  /** `target` if it is a path on this host, and otherwise the root. */
  returnTo(target: unknown, call: Call): string {
    return this.sidecar.places.safeReturn(typeof target === 'string' && target[0] === '/' ? target : '/', call);
  }

  async start(context: RouteContext, rd: string): Promise<Response> {
    const attempt = { ...this.attempts.begin(context, PROVIDER, rd), redirectUri: this.redirectUri(context.env.call) };
    return this.sidecar.authority.oauth.loginUrl(attempt).then(
      (location) => context.redirect(location),
      (error) => this.explain(context, Refusal.from(error), rd),
    );
  }

  async callback(context: RouteContext): Promise<Response> {
    const { call } = context.env;
    const { state = '', code, error: said, error_description: detail = '' } = context.req.query();
    const attempt = this.attempts.finish(context, PROVIDER, state);
    const rd = this.returnTo(attempt?.returnTo, call);
    try {
      if (said) throw declined(said, detail);
      if (!code || !WELL_FORMED_STATE.test(state)) throw failed('the callback has no code, or a malformed state');
      if (!attempt) throw unknownAttempt();
      const grant = await this.sidecar.authority.oauth.redeem(
        { ...attempt, redirectUri: this.redirectUri(call) },
        code,
      );
      const user = await this.sidecar.authority.users.holderOf(grant.token);
      if (!user) throw failed('the authority does not accept the token that it has just issued');
      await this.admit(context, grant, user);
      return context.redirect(rd);
    } catch (error) {
      this.sidecar.telemetry.metrics?.signIn(PROVIDER, error instanceof Outage ? 'unavailable' : 'refused');
      return this.explain(context, error instanceof Outage ? failed(describeError(error)) : Refusal.from(error), rd);
    }
  }

  /** The form has no token, since scripts and custom templates post it without one. Browsers say where it came from. */
  async page(context: RouteContext): Promise<Response> {
    const { call } = context.env;
    const { passwords } = this.sidecar.authority;
    const form = call.method === 'POST' ? await readForm(context) : undefined;
    const rd = this.returnTo(
      form?.get('rd') ?? context.req.query('rd') ?? call.headers['x-auth-request-redirect'],
      call,
    );
    const username = form?.get('username');
    if (!passwords || !username) return showSignIn(context, this.sidecar, { status: 200, rd });
    if (isFromAnotherSite(call)) return this.explain(context, foreignForm(), rd);
    const user = await passwords.check(username, form?.get('password') ?? '', call);
    if (!(user instanceof Refusal)) return this.admit(context, {}, user).then(() => context.redirect(rd));
    if (user.code === 'throttled') return this.explain(context, user, rd);
    recordRefusal(this.sidecar.telemetry, call, user);
    return showSignIn(context, this.sidecar, { status: 200, rd, username, problem: user.message });
  }

  /** Sets the cookie, if it passes the very checks that each request will. */
  private async admit(context: RouteContext, grant: Partial<Grant>, user: Principal): Promise<void> {
    const { call } = context.env;
    const { authority, check, cookies, maxAge, telemetry } = this.sidecar;
    const provider = grant.token ? PROVIDER : 'htpasswd';
    const { cookie, visitor: principal } = await authority.sessions.start(grant, user, call);
    call.user = principal.name;
    const refusal = await check({ principal, via: 'session' }, call);
    if (refusal) {
      const message = `You signed in as ${principal.name}, who may not use this app. Ask your administrator for access.`;
      throw new Refusal('forbidden', message, refusal.reason);
    }
    setCookie(context, cookies.serialize(call, cookies.session, cookie, maxAge));
    telemetry.metrics?.signIn(provider, 'success');
    telemetry.audit({
      event: 'sign-in',
      reason: `signed in through ${provider}`,
      requestId: call.id,
      user: call.user,
      address: call.address,
    });
  }

  private explain(context: RouteContext, refusal: Refusal, rd: string): Response {
    recordRefusal(this.sidecar.telemetry, context.env.call, refusal);
    return showError(context, this.sidecar, refusal, rd);
  }

  private redirectUri(call: Call): string {
    const { callback, prefix } = this.sidecar.settings.browser;
    return `${callback.scheme}://${callback.host ?? call.host}${prefix}/callback`;
  }
}

/** Browsers send Sec-Fetch-Site to secure origins only, and Origin to all. */
function isFromAnotherSite({ headers: { origin, 'sec-fetch-site': site }, host }: Call): boolean {
  if (site) return site === 'cross-site' || site === 'same-site';
  return origin !== undefined && origin.replace(/^https?:\/\//, '') !== host.toLowerCase();
}

function foreignForm(): Refusal {
  return new Refusal(
    'forbidden',
    'The form came from another site. Start again here.',
    'the form was posted by another site',
  );
}

function failed(reason: string): Refusal {
  const message = 'The sign-in could not be completed. Start again, or give your administrator the request id.';
  return new Refusal('internal_error', message, reason);
}

/** The authority's own words go to the log alone: anyone can put any text into this address. */
function declined(code: string, detail: string): Refusal {
  const what = code === 'access_denied' ? 'Access was denied or cancelled' : 'The sign-in server refused the request';
  return new Refusal(
    'sign_in_refused',
    `${what}. Start again, or ask your administrator.`,
    `the authority said ${code} ${detail}`.slice(0, 500),
  );
}

function unknownAttempt(): Refusal {
  return new Refusal(
    'sign_in_refused',
    'This sign-in has expired, was already used, or was begun in another browser. Start again. If it keeps happening, ' +
      'your browser is not sending the cookie back: allow cookies, and use the https:// address.',
    'no cookie of a pending sign-in fits the state; see --cookie-secure, --cookie-domain and --redirect-url',
  );
}
