import { type Call, hostnameOf } from '../http/call.js';
import { matchesHost, withinDomain } from '../http/hosts.js';

interface PlaceSettings {
  /** With no slash at the end. A path in it is a prefix that a proxy in front strips. */
  readonly publicUrl: string;
  readonly cookieDomain?: string;
  /** Host names and patterns, beyond Postern's own, that a browser may return to. */
  readonly allowedHosts: readonly string[];
}

/** Where browsers are sent: to Postern's own routes, and back to where they came from. */
export class Places {
  readonly publicUrl: string;
  private readonly base: URL;
  private readonly prefix: string;

  constructor(private readonly settings: PlaceSettings) {
    this.publicUrl = settings.publicUrl;
    this.base = new URL(settings.publicUrl);
    this.prefix = this.base.pathname.replace(/\/$/, '');
  }

  /** One of Postern's routes, on whichever host the browser is. */
  local(path: string, query: Readonly<Record<string, string | undefined>> = {}): string {
    const pairs = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
    return `${this.prefix}${path}${pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : ''}`;
  }

  /** The same, at the public URL. */
  absolute(path: string, query?: Readonly<Record<string, string | undefined>>): string {
    return this.base.origin + this.local(path, query);
  }

  /** Whether a cookie that is set for this request reaches the public URL's host. Cookies ignore ports. */
  sharesCookies({ host }: Call): boolean {
    const { cookieDomain } = this.settings;
    const hostname = hostnameOf(host);
    return hostname === this.base.hostname || (cookieDomain !== undefined && withinDomain(hostname, cookieDomain));
  }

  /** Where the browser that made `call` signs in, to return to the same address. @param idp Skips the chooser. */
  signInUrl(call: Call, idp?: string): string {
    const here = this.prefix + call.url;
    const whole = `${call.scheme}://${call.host}${here}`;
    if (this.sharesCookies(call) && hostnameOf(call.host) !== this.base.hostname) {
      // Without a trusted proxy to say so, the scheme that the browser used is best guessed from the public URL.
      const rd = this.base.protocol === 'https:' ? whole.replace(/^http:/, 'https:') : whole;
      return this.absolute('/oauth/sign_in', { rd, idp });
    }
    // A browser would read a path that starts with two slashes as a host; after "/." it stays a path.
    return this.local('/oauth/sign_in', { rd: here.startsWith('//') ? `/.${here}` : here, idp });
  }

  /** `target` if it is a local path or on an allowed host, and otherwise the root. */
  safeReturn(target: string | null | undefined, call: Call): string {
    return this.allowedReturn(target, call) ?? this.local('/');
  }

  allowedReturn(target: string | null | undefined, call: Call): string | undefined {
    // Browsers drop tabs and line breaks from an address, and read a backslash as a slash.
    if (!target || /[\p{Cc}\p{Cs}]/u.test(target)) return undefined;
    if (/^\/(?![/\\])/.test(target)) return target.replace(/[^\x21-\x7e]+/g, encodeURI);
    if (!/^https?:\/\//i.test(target) || !URL.canParse(target)) return undefined;
    const url = new URL(target);
    return !url.username && !url.password && this.allows(url, call) ? url.href : undefined;
  }

  private allows({ host, hostname }: URL, call: Call): boolean {
    const { cookieDomain, allowedHosts } = this.settings;
    return (
      host === this.base.host ||
      host === call.host.toLowerCase() ||
      (cookieDomain !== undefined && withinDomain(hostname, cookieDomain)) ||
      allowedHosts.some((pattern) => matchesHost(pattern, hostname))
    );
  }
}
