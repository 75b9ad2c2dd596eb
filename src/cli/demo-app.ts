import { createServer, type Server } from 'node:http';
import { html } from 'hono/html';
import { PAGE_HEADERS, type Page, render } from '../pages/layout.js';
import { pairsOf } from '../proxy/response-headers.js';

const FROM_POSTERN = /^(x-forwarded-|impersonate-|x-request-id)/i;

/** An app that has no sign-in of its own, and only reads headers. */
export function createDemoApp(): Server {
  return createServer((request, response) => {
    const user = decodeURIComponent(String(request.headers['x-forwarded-user'] ?? 'nobody'));
    const headers = pairsOf(request.rawHeaders);
    if (request.headers.accept?.includes('text/html')) {
      response.writeHead(200, { ...PAGE_HEADERS, 'cache-control': 'no-store' }).end(render(demoPage(user, headers)));
    } else {
      const lines = [`Hello, ${user}. These headers arrived:`, '', ...headers.map((pair) => pair.join(': ')), ''];
      response.writeHead(200, { 'content-type': 'text/plain; charset=utf-8' }).end(lines.join('\n'));
    }
  });
}

function demoPage(user: string, headers: readonly [string, string][]): Page {
  const table = (fromPostern: boolean): unknown =>
    html`<table>${headers
      .filter(([name]) => FROM_POSTERN.test(name) === fromPostern)
      .map(([name, value]) => html`<tr><th scope="row">${name}</th><td><code>${value}</code></td></tr>`)}</table>`;
  const body = html`<p class="muted">This app has no sign-in code. It only reads the headers that Postern sends.</p>
<p><a href="/public/">A page for anyone</a> · <a href="/admin/">A page for admins</a> ·
<a href="/oauth/account">Your account</a> · <a href="/oauth/sign_out">Sign out</a></p>
<h2>Headers from Postern</h2>
${table(true)}
<h2>Headers from your browser</h2>
${table(false)}`;
  return { title: `Hello, ${user}`, body, wide: true };
}
