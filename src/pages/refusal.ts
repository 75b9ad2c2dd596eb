import { html } from 'hono/html';
import type { Refusal, RefusalCode } from '../http/refusal.js';
import type { Page } from './layout.js';

const TITLES: Readonly<Record<RefusalCode, string>> = {
  bad_request: 'That did not work',
  not_signed_in: 'Sign-in needed',
  invalid_credential: 'Sign-in needed',
  forbidden: 'Access denied',
  sign_in_refused: 'You were not signed in',
  not_found: 'Nothing here',
  too_large: 'The request is too large',
  throttled: 'Too many attempts',
  internal_error: 'Something went wrong',
  not_implemented: 'That is not supported',
  bad_gateway: 'The app is not answering',
  unavailable: 'Temporarily unavailable',
  gateway_timeout: 'The app is too slow',
};

interface RefusalDetails {
  readonly requestId: string;
  readonly user?: string;
  /** Where that user sees their groups and sessions. */
  readonly accountUrl?: string;
  /** The way on from here. */
  readonly next?: { readonly label: string; readonly url: string };
}

export function refusalPage({ code, status, message }: Refusal, details: RefusalDetails): Page {
  const { requestId, user, accountUrl, next } = details;
  const account = accountUrl && html` See <a href="${accountUrl}">your account</a>.`;
  const body = html`${user && html`<p class="muted">You are signed in as <strong>${user}</strong>.${account}</p>`}
<p>${message}</p>
${next && html`<a class="button" href="${next.url}">${next.label}</a>`}
<p class="small">Error ${status}. Request id:<br><code>${requestId}</code></p>`;
  return { title: TITLES[code], body };
}
