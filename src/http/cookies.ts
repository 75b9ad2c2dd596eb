import type { Call } from './call.js';

export interface CookieSettings {
  readonly name: string;
  readonly domain?: string;
  /** Whether every visitor comes over HTTPS. If not, a cookie is `Secure` when its request was. */
  readonly secure: boolean;
  readonly sameSite?: 'Lax' | 'Strict' | 'None';
  readonly httpOnly?: boolean;
}

/** Postern's own cookies. They share one name and one set of attributes, so if one comes back, all do. */
export class Cookies {
  readonly session: string;
  readonly csrf: string;
  /** Followed by an id, for each sign-in that is under way. */
  readonly attemptPrefix: string;

  constructor(readonly settings: CookieSettings) {
    this.session = settings.name;
    this.csrf = `${settings.name}_csrf`;
    this.attemptPrefix = `${settings.name}_login_`;
  }

  /** Postern's cookies in the request, as name and value. A name may repeat, with cookies of different domains. */
  own({ headers: { cookie } }: Call): [name: string, value: string][] {
    const found: [string, string][] = [];
    if (!cookie?.includes(this.session)) return found;
    for (const pair of cookie.split(';')) {
      const name = nameOf(pair);
      if (this.isOwn(name)) found.push([name, contentOf(pair)]);
    }
    return found;
  }

  values(call: Call, name: string): string[] {
    const { cookie = '' } = call.headers;
    const values: string[] = [];
    // Every request comes here, so only the pairs that hold the name are cut out of the header.
    for (let at = cookie.indexOf(name); at >= 0; ) {
      const end = cookie.indexOf(';', at);
      const pair = cookie.slice(cookie.lastIndexOf(';', at) + 1, end < 0 ? undefined : end);
      const value = nameOf(pair) === name && contentOf(pair);
      if (value) values.push(value);
      at = end < 0 ? end : cookie.indexOf(name, end);
    }
    return values;
  }

  /** A Cookie header with only the app's cookies left, as they were sent. It may be empty. */
  withoutOwn(header: string): string {
    if (!header.includes(this.session)) return header;
    if (!header.includes(';')) return this.isOwn(nameOf(header)) ? '' : header;
    const others = header.split(';').filter((pair) => !this.isOwn(nameOf(pair)));
    return others.join(';').trimStart();
  }

  /** A Set-Cookie value. With no lifetime it lasts until the browser closes; with zero it is removed. */
  serialize(call: Call, name: string, value: string, lifetimeMs?: number): string {
    const { domain, secure, sameSite = 'Lax', httpOnly = true } = this.settings;
    const attributes = [
      'Path=/',
      domain && `Domain=${domain}`,
      lifetimeMs !== undefined && `Max-Age=${Math.ceil(lifetimeMs / 1000)}`,
      httpOnly && 'HttpOnly',
      (secure || call.scheme === 'https') && 'Secure',
      `SameSite=${sameSite}`,
    ];
    return [`${name}=${value}`, ...attributes.filter(Boolean)].join('; ');
  }

  private isOwn(name: string): boolean {
    return name === this.session || name === this.csrf || name.startsWith(this.attemptPrefix);
  }
}

function nameOf(pair: string): string {
  return pair.slice(0, Math.max(0, pair.indexOf('='))).trim();
}

function contentOf(pair: string): string {
  return pair.slice(pair.indexOf('=') + 1).trim();
}
