import { html, raw } from 'hono/html';
import { hiddenFields, type Page } from './layout.js';
import { passwordFields } from './sign-in.js';

interface SidecarSignIn {
  readonly host: string;
  readonly prefix: string;
  readonly rd: string;
  readonly providerName: string;
  readonly hint: string;
  readonly passwordForm: boolean;
  /** The operator's own HTML. */
  readonly footer: string;
  readonly username?: string;
  readonly problem?: string;
}

export function sidecarSignInPage(page: SidecarSignIn): Page {
  const { host, prefix, rd, providerName, hint, passwordForm, footer, username, problem } = page;
  const body = html`<p class="muted">to continue to ${host}${hint && html`<br>${hint}`}</p>
${problem && html`<p class="alert" role="alert">${problem}</p>`}
<form method="get" action="${prefix}/start">
${hiddenFields({ rd })}
<button type="submit">Continue with ${providerName}</button>
</form>
${
  passwordForm &&
  html`<h2>Or use a password</h2>
<form method="post" action="${prefix}/sign_in">
${hiddenFields({ rd })}
${passwordFields(username)}
<button type="submit" class="quiet">Sign in</button>
</form>`
}
${footer !== '' && footer !== '-' && html`<footer class="small">${raw(footer)}</footer>`}`;
  return { title: 'Sign in', body };
}

/** @param names Those of folders end in a slash. */
export function folderPage(path: string, names: readonly string[]): Page {
  const rows = names.map(
    (name) => html`<tr><td><a href="./${name.replace(/[^/]+/, encodeURIComponent)}">${name}</a></td></tr>`,
  );
  return {
    title: path,
    body: names.length > 0 ? html`<table>${rows}</table>` : html`<p class="muted">This folder is empty.</p>`,
    wide: true,
  };
}
