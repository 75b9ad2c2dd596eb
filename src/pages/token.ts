import { html } from 'hono/html';
import type { OAuthAccessToken } from '../resources/kinds/oauth.js';
import { hiddenFields, type Page } from './layout.js';
import { lengthOf } from './time.js';

/** The token is not shown at once, so that no link, prefetch or entry in the history can bring it up. */
export function displayPage(user: string, action: string, fields: Readonly<Record<string, string>>): Page {
  const body = html`<p class="muted">You are signed in as <strong>${user}</strong>. The token is shown once, so be ready to copy it.</p>
<form method="post" action="${action}">
${hiddenFields(fields)}
<button type="submit" autofocus>Display token</button>
</form>`;
  return { title: 'Get a token', body };
}

interface NewToken {
  readonly secret: string;
  readonly token: OAuthAccessToken;
  readonly apiUrl: string;
  readonly whoAmIUrl: string;
  readonly accountUrl: string;
}

export function tokenPage({ secret, token, apiUrl, whoAmIUrl, accountUrl }: NewToken): Page {
  const lasts = token.expiresIn ? `lasts ${lengthOf(token.expiresIn)}` : 'does not expire';
  const body = html`<p class="muted">Copy it now: it is not shown again. It acts as <strong>${token.userName}</strong> within <code>${token.scopes.join(' ')}</code>, and ${lasts}.</p>
<pre class="whole" id="token">${secret}</pre>
<h2>Log in with it</h2>
<pre class="whole">oc login --token=${secret} --server=${apiUrl}</pre>
${apiUrl.startsWith('http:') ? html`<p class="muted">This works once your administrator turns on <code>listen.api</code>: <code>oc</code> sends no token over plain HTTP.</p>` : ''}
<h2>Send it with a request</h2>
<pre class="whole">curl -H "Authorization: Bearer ${secret}" "${whoAmIUrl}"</pre>
<p class="small">You can revoke it on <a href="${accountUrl}">your account page</a>.</p>`;
  return { title: 'Your API token', body, wide: true };
}
