import { html } from 'hono/html';
import { type Html, hiddenFields } from './layout.js';
import { scopeChoice } from './scopes.js';
import { lengthOf } from './time.js';

export interface NewTokenForm {
  readonly action: string;
  readonly scopes: readonly string[];
  /** In seconds, from the shortest. Zero is for ever. */
  readonly lifetimes: readonly number[];
  /** What was sent, to be shown again with its fault. */
  readonly rejected?: { readonly form: URLSearchParams; readonly problem: string };
}

export function newTokenForm({ action, scopes, lifetimes, rejected }: NewTokenForm, csrf: string): Html {
  const ticked = rejected?.form.getAll('scope') ?? [];
  const usual = lifetimes.includes(86_400) ? 86_400 : lifetimes.at(-1);
  const selected = rejected?.form.get('lifetime') ?? String(usual);
  const option = (seconds: number): Html =>
    html`<option value="${seconds}"${String(seconds) === selected ? ' selected' : ''}>${seconds ? lengthOf(seconds) : 'No expiry'}</option>`;
  return html`<form method="post" action="${action}">
${hiddenFields({ csrf })}
<fieldset class="columns"><legend>What it may do</legend>
${scopes.map((scope) => scopeChoice(scope, ticked.includes(scope)))}
</fieldset>
<div class="columns">
<div><label for="roles">Roles in projects (optional)</label>
<input id="roles" name="roles" type="text" value="${rejected?.form.get('roles') ?? ''}" placeholder="role:view:my-project" autocapitalize="none" spellcheck="false"></div>
<div><label for="lifetime">Lifetime</label>
<select id="lifetime" name="lifetime">${lifetimes.map(option)}</select></div>
</div>
<button type="submit">Create token</button>
</form>`;
}
