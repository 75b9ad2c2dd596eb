import { html } from 'hono/html';
import { parseRoleScope } from '../rbac/scopes.js';
import type { Html } from './layout.js';

const MEANINGS = new Map([
  ['user:full', 'Do everything that you can do'],
  ['user:info', 'See your name and groups'],
  ['user:check-access', 'Check what you may do'],
  ['user:list-projects', 'List all of your projects'],
  ['user:list-scoped-projects', 'List the projects that its roles cover'],
]);

function meaningOf(scope: string): string {
  const parsed = parseRoleScope(scope);
  if (!parsed) return MEANINGS.get(scope) ?? scope;
  const where = parsed.namespace === '*' ? 'every project' : `the project ${parsed.namespace}`;
  return `Act for you as ${parsed.role} in ${where}${parsed.escalating ? ', with access to secrets and roles' : ''}`;
}

export function scopeChoice(scope: string, ticked: boolean): Html {
  return html`<label class="choice"><input type="checkbox" name="scope" value="${scope}"${ticked ? ' checked' : ''}>
<span>${meaningOf(scope)}<br><code class="muted">${scope}</code></span></label>`;
}
