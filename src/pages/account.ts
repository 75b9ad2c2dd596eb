import { html } from 'hono/html';
import type { Principal } from '../rbac/principal.js';
import { createdAt, type Resource } from '../resources/kind.js';
import { OAuthAccessToken, type OAuthClientAuthorization } from '../resources/kinds/oauth.js';
import { type Html, hiddenFields, type Page } from './layout.js';
import { type NewTokenForm, newTokenForm } from './new-token.js';
import { moment } from './time.js';

const MAX_ROWS = 100;

/** Most specific first: each browser claims to be those after it too. */
const BROWSERS = { Edge: /Edg/, Firefox: /Firefox|FxiOS/, Chrome: /Chrom|CriOS/, Safari: /Safari/ };
const SYSTEMS = { Android: /Android/, iOS: /iPhone|iPad/, Windows: /Windows/, macOS: /Macintosh/, Linux: /Linux/ };

interface ListedSession extends Resource {
  readonly address: string;
  readonly userAgent: string;
  readonly lastSeenAt: number;
}

/** Each newest first. */
export interface Holdings {
  readonly sessions: readonly ListedSession[];
  readonly tokens: readonly OAuthAccessToken[];
  readonly approvals: readonly OAuthClientAuthorization[];
}

interface Account extends Holdings {
  readonly principal: Principal;
  readonly currentSession: string;
  readonly csrf: string;
  readonly revokeUrl: string;
  readonly signOutUrl: string;
  readonly newToken: NewTokenForm;
}

export function accountPage(account: Account): Page {
  const { principal, sessions, tokens, approvals, csrf, newToken } = account;
  const button = (label: string, fields: Record<string, string>): Html =>
    html`<form method="post" action="${account.revokeUrl}">${hiddenFields({ csrf, ...fields })}<button type="submit" class="quiet compact">${label}</button></form>`;

  const sessionRow = ({ metadata: { name }, metadata, userAgent, address, lastSeenAt }: ListedSession): Html => {
    const current = name === account.currentSession;
    return row(
      `${deviceOf(userAgent)}${current ? ' (this browser)' : ''}`,
      html`From ${address}. Signed in ${moment(createdAt({ metadata }))}${current ? '' : html`, last seen ${moment(lastSeenAt)}`}.`,
      current
        ? html`<a class="button quiet compact" href="${account.signOutUrl}">Sign out</a>`
        : button('End', { session: name }),
    );
  };
  const tokenRow = (token: OAuthAccessToken): Html =>
    row(
      token.clientName,
      html`<code>${token.scopes.join(' ')}</code><br>Made ${moment(createdAt(token))}. ${expiryOf(token)}`,
      button('Revoke', { token: token.metadata.name }),
    );
  const approvalRow = ({ clientName, scopes, metadata }: OAuthClientAuthorization): Html =>
    row(
      clientName,
      html`<code>${scopes.join(' ')}</code><br>Approved ${moment(createdAt({ metadata }))}.`,
      button('Revoke', { approval: metadata.name }),
    );

  const details = [principal.fullName, principal.email].filter(Boolean).join(', ');
  const body = html`<p class="muted">You are signed in as <strong>${principal.name}</strong>${details && ` (${details})`}.</p>
${newToken.rejected && html`<p class="alert" role="alert">No token was made. ${newToken.rejected.problem}</p>`}
<h2>Groups</h2>
<ul class="tags">${principal.groups.map((group) => html`<li>${group}</li>`)}</ul>
<h2>Sessions</h2>
${list(sessions, sessionRow, '')}
<h2>Tokens</h2>
${list(tokens, tokenRow, 'You have no tokens.')}
${tokens.length > 1 ? button('Revoke all tokens', { tokens: 'all' }) : ''}
<h2>Approved clients</h2>
${list(approvals, approvalRow, 'You have approved no clients.')}
<h2>New token</h2>
${newTokenForm(newToken, csrf)}`;
  return { title: 'Your account', body, wide: true };
}

function list<T>(items: readonly T[], rowOf: (item: T) => Html, empty: string): Html {
  if (items.length === 0) return html`<p class="muted">${empty}</p>`;
  const older = items.length - MAX_ROWS;
  return html`<ul class="rows">${items.slice(0, MAX_ROWS).map(rowOf)}${older > 0 ? html`<li class="muted">and ${older} more</li>` : ''}</ul>`;
}

function row(title: string, details: Html, action: Html): Html {
  return html`<li><div><strong>${title}</strong><br><span class="muted">${details}</span></div>${action}</li>`;
}

function expiryOf(token: OAuthAccessToken): Html | string {
  const end = OAuthAccessToken.expiry?.(token);
  if (end === undefined) return 'Does not expire.';
  const idleFirst = (token.inactivityTimeoutSeconds || Infinity) < (token.expiresIn || Infinity);
  return html`Expires ${moment(end)}${idleFirst ? ', unless it is used' : ''}.`;
}

function deviceOf(userAgent: string): string {
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (names) => Object.entries(names).find(([, pattern]) => pattern.test(userAgent))?.[0],
  );
  return browser && system ? `${browser} on ${system}` : userAgent.slice(0, 60) || 'An unknown browser';
}
