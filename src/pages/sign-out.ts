import { html } from 'hono/html';
import { hiddenFields, type Page } from './layout.js';

export function signOutPage(user: string, action: string, fields: Readonly<Record<string, string>>): Page {
  const body = html`<p class="muted">You are signed in as <strong>${user}</strong>.</p>
<form method="post" action="${action}">
${hiddenFields(fields)}
<button type="submit" autofocus>Sign out</button>
</form>`;
  return { title: 'Sign out', body };
}

export function signedOutPage(signInUrl: string): Page {
  const body = html`<p class="muted">Your session in this browser has ended.</p>
<a class="button" href="${signInUrl}">Sign in again</a>`;
  return { title: 'Signed out', body };
}
