import { Refusal } from '../http/refusal.js';
import { type RouteContext, readForm } from '../http/routes.js';
import type { Browser, Visitor } from '../session/browser.js';
import { refuseScripts } from './same-origin.js';

export interface SignedIn extends Visitor {
  /** For the page's forms. It fits this session alone. */
  readonly csrf: string;
  /** What was posted, with its `csrf` checked. Empty for a GET. */
  readonly form: URLSearchParams;
}

/** The start of every page that is one user's own. Anyone else is sent to sign in. */
export async function signedIn(context: RouteContext, browser: Browser): Promise<SignedIn> {
  const { call } = context.env;
  refuseScripts(call);
  const visitor = await browser.visitor(call);
  if (!visitor) {
    if (call.method !== 'POST')
      throw new Refusal('not_signed_in', 'Open this page in a browser, and sign in.', 'no session');
    throw new Refusal('forbidden', 'Your session has ended. Go back, and load the page again.', 'no session');
  }
  call.user = visitor.principal.name;
  const binding = visitor.session.metadata.name;
  const form = call.method === 'POST' ? await readForm(context) : new URLSearchParams();
  const refusal = call.method === 'POST' && browser.forms.check(call, form, binding);
  if (refusal) throw refusal;
  return { ...visitor, form, csrf: browser.forms.token(context, binding) };
}
