import { html } from 'hono/html';
import { parseAccountUserName } from '../resources/service-accounts.js';
import { hiddenFields, type Page } from './layout.js';
import { scopeChoice } from './scopes.js';

interface Consent {
  readonly user: string;
  readonly client: string;
  readonly scopes: readonly string[];
  readonly redirectURI: string;
  readonly action: string;
  readonly csrf: string;
}

export function consentPage({ user, client, scopes, redirectURI, action, csrf }: Consent): Page {
  const account = parseAccountUserName(client);
  const who = account
    ? html`The service account <strong>${account.name}</strong> of the project <strong>${account.namespace}</strong>`
    : html`<strong>${client}</strong>`;
  const body = html`<p class="muted">${who} asks for access to your account, <strong>${user}</strong>. It will be able to:</p>
<form method="post" action="${action}">
${hiddenFields({ csrf })}
${scopes.map((scope) => scopeChoice(scope, true))}
<button type="submit" name="approve" value="1">Allow</button>
<button type="submit" name="deny" value="1" class="quiet">Deny</button>
</form>
<p class="small">Either way, you go on to <code>${new URL(redirectURI).href.replace(/\?.*/, '')}</code></p>`;
  return { title: 'Authorize access', body };
}
