import { html, raw } from 'hono/html';
import type { HtmlEscapedString } from 'hono/utils/html';
import { sha256 } from '../keys/digests.js';
import { STYLE } from './style.js';

/** What the `html` tag returns. It escapes every value that is put into it. */
export type Html = HtmlEscapedString | Promise<HtmlEscapedString>;

/**
 * A server never sees the `#fragment` of the address at which a sign-in began, but the browser carries it through
 * redirects to this page. This adds it to the return address. Everything else works without scripts.
 */
const SCRIPT = `
const keep = (target) => (target.includes('#') ? target : target + location.hash);
for (const field of document.querySelectorAll('input[name=rd]')) field.value = keep(field.value);
for (const link of document.querySelectorAll('a[data-returns]')) {
  const url = new URL(link.href);
  url.searchParams.set('rd', keep(url.searchParams.get('rd')));
  link.href = url;
  if (link.dataset.returns === 'at-once') location.replace(url);
}
`;

const hashOf = (source: string): string => `'sha256-${sha256(source, 'base64')}'`;

/** There is no `form-action`: browsers apply it to the redirects after a form too, and those lead to other sites. */
export const PAGE_HEADERS: Readonly<Record<string, string>> = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    "default-src 'none'",
    `style-src ${hashOf(STYLE)}`,
    `script-src ${hashOf(SCRIPT)}`,
    'img-src data:',
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
};

const GATE = 'M3 22V3h4v2.5h3V3h4v2.5h3V3h4v19h-5.500v-7a3.500 3.500 0 0 0-7 0v7z';
const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path fill="#2f8f78" d="${GATE}"/></svg>`;

export interface Page {
  readonly title: string;
  readonly body: Html;
  readonly wide?: boolean;
}

export function render({ title, body, wide }: Page): string {
  return String(html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>${title} · Postern</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(ICON)}">
<style>${raw(STYLE)}</style>
</head>
<body class="${wide ? 'wide' : 'narrow'}">
<header><svg width="24" height="24" viewBox="0 0 24 24" aria-hidden="true"><path fill="currentColor" d="${GATE}"/></svg>Postern</header>
<main>
<h1>${title}</h1>
${body}
</main>
<script>${raw(SCRIPT)}</script>
</body>
</html>
`);
}

export function hiddenFields(fields: Readonly<Record<string, string>>): Html[] {
  return Object.entries(fields).map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`);
}
