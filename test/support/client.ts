import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';

export const NAVIGATION = { accept: 'text/html', 'sec-fetch-mode': 'navigate' };

export function basic(username, password = `${username}-secret`) {
  return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`, 'x-csrf-token': '1' };
}

/**
 * One request, with the target sent exactly as written and no redirect followed. Every host name leads to loopback.
 * Options: `method`, `headers`, `body`, `form`, and those of `https.request`, such as `ca` and `localAddress`.
 */
export async function request(url, { form, body, headers, ...options } = {}) {
  const [, origin, path] = /^(https?:\/\/[^/]+)(.*)$/s.exec(url);
  const { protocol, port, host, hostname } = new URL(origin);
  const sent = (protocol === 'https:' ? https : http).request({
    host: '127.0.0.1',
    port,
    path: path || '/',
    servername: /^[\d.]+$/.test(hostname) ? undefined : hostname,
    method: form || body ? 'POST' : 'GET',
    agent: false,
    maxHeaderSize: 2 ** 20,
    headers: { host, ...(form && { 'content-type': 'application/x-www-form-urlencoded' }), ...headers },
    ...options,
  });
  sent.end(form ? new URLSearchParams(form).toString() : body);
  const [response] = await once(sent, 'response');
  sent.on('error', () => {});
  const bytes = Buffer.concat(await response.toArray());
  const text = bytes.toString();
  const { statusCode: status, rawHeaders, trailers } = response;
  return { url, status, headers: response.headers, rawHeaders, trailers, bytes, text, json: () => JSON.parse(text) };
}

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };
const attribute = (tag, name) =>
  new RegExp(`\\s${name}="([^"]*)"`).exec(tag)?.[1].replace(/&(amp|lt|gt|quot|#39);/g, (_, entity) => ENTITIES[entity]);

/** The forms of a page, as `{ action, fields, html }`. `fields` lists what a browser would send untouched. */
export function formsOf(page) {
  return [...page.text.matchAll(/<form[^>]*>.*?<\/form>/gs)].map(([html]) => ({
    html,
    action: new URL(attribute(html.slice(0, html.indexOf('>')), 'action') ?? '', page.url).href,
    fields: [...html.matchAll(/<input[^>]*>/g)]
      .filter(([tag]) => !/type="(checkbox|radio)"/.test(tag) || /\schecked/.test(tag))
      .map(([tag]) => [attribute(tag, 'name'), attribute(tag, 'value') ?? '']),
  }));
}

export function linkOf(page, text) {
  const [tag] = [...page.text.matchAll(/<a\s[^>]*>.*?<\/a>/gs)].find(([html]) => html.includes(text));
  return new URL(attribute(tag, 'href'), page.url).href;
}

/** A browser without a browser: one jar of cookies for all hosts, redirects and forms. */
export class Visitor {
  cookies = new Map();

  /** @param defaults Options for every request. */
  constructor(defaults = {}) {
    this.defaults = defaults;
  }

  get cookie() {
    return [...this.cookies].map((pair) => pair.join('=')).join('; ');
  }

  /** One request with the jar's cookies, as a script would make it. */
  async fetch(url, options = {}) {
    const headers = {
      ...(this.cookies.size > 0 && { cookie: this.cookie }),
      ...this.defaults.headers,
      ...options.headers,
    };
    const response = await request(url, { ...this.defaults, ...options, headers });
    for (const line of response.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]*)=([^;]*)/.exec(line);
      if (value === '' || /max-age=0/i.test(line)) this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
    return response;
  }

  /** Navigates, following redirects while they stay on this machine. */
  async open(url, options = {}) {
    let response = await this.fetch(url, { ...options, headers: { ...NAVIGATION, ...options.headers } });
    for (let hops = 0; response.headers.location && response.status >= 300 && response.status < 400; hops++) {
      if (hops > 20) throw new Error(`a redirect loop at ${response.url}`);
      const next = new URL(response.headers.location, response.url);
      if (!next.port) break;
      response = await this.fetch(next.href.replace(/#.*/, ''), { headers: NAVIGATION });
    }
    return response;
  }

  /** Submits the page's first form, or the first that holds the text `which`. */
  submit(page, values = {}, which = '') {
    const form = formsOf(page).find(({ html }) => html.includes(which));
    if (!form) throw new Error(`no such form at ${page.url} (${page.status}): ${page.text.slice(-600)}`);
    const fields = [...form.fields.filter(([name]) => !(name in values)), ...Object.entries(values)];
    return this.open(form.action, { form: fields });
  }

  /** Opens `url`, fills in the password form that it leads to, and returns the page that follows. */
  async signIn(url, username, password = `${username}-secret`) {
    return this.submit(await this.open(url), { username, password });
  }
}
