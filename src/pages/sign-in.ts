import { html } from 'hono/html';
import { type Html, hiddenFields, type Page } from './layout.js';

interface PasswordForm {
  readonly host: string;
  readonly action: string;
  readonly fields: Readonly<Record<string, string>>;
  /** Given when there are other providers to choose from. */
  readonly choice?: { readonly label: string; readonly chooserUrl: string };
  readonly username?: string;
  readonly problem?: string;
}

export function passwordFields(username = ''): Html {
  return html`<label for="username">User name</label>
<input id="username" name="username" type="text" value="${username}" autocomplete="username" autocapitalize="none" spellcheck="false" required${username ? '' : ' autofocus'}>
<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="current-password" required${username ? ' autofocus' : ''}>`;
}

export function passwordPage({ host, action, fields, choice, username, problem }: PasswordForm): Page {
  const body = html`<p class="muted">${choice && `with ${choice.label}, `}to continue to ${host}</p>
${problem && html`<p class="alert" role="alert">${problem}</p>`}
<form method="post" action="${action}">
${hiddenFields(fields)}
${passwordFields(username)}
<button type="submit">Sign in</button>
</form>
${choice && html`<p class="small"><a data-returns href="${choice.chooserUrl}">Sign in another way</a></p>`}`;
  return { title: 'Sign in', body };
}

interface Choice {
  readonly label: string;
  /** Has the return address in its `rd` parameter. */
  readonly url: string;
}

/** With one choice, a browser that runs scripts goes straight on. */
export function chooserPage(host: string, choices: readonly Choice[]): Page {
  const when = choices.length === 1 ? 'at-once' : 'on-click';
  const body = html`<p class="muted">to continue to ${host}</p>
<nav aria-label="Ways to sign in">
${choices.map(({ label, url }) => html`<a class="button quiet" data-returns="${when}" href="${url}">Continue with ${label}</a>`)}
</nav>`;
  return { title: 'Sign in', body };
}
