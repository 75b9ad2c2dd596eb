import type { CookieSettings } from '../../http/cookies.js';
import type { Template } from '../../pages/go-template/template.js';
import { parseHttpUrl } from '../../settings/values.js';
import type { Options } from './options.js';

/** The fields that oauth-proxy gives its two templates. */
const TEMPLATE_FIELDS = {
  'sign_in.html': ['ProviderName', 'SignInMessage', 'CustomLogin', 'Redirect', 'ProxyPrefix', 'Footer', 'Version'],
  'error.html': ['Title', 'Message', 'ProxyPrefix'],
};

/** What browsers are shown, and where they are sent. */
export interface BrowserSettings {
  /** With no slash at the end. */
  readonly prefix: string;
  /** Of the callback. With no host, it is the request's. */
  readonly callback: { readonly scheme: string; readonly host?: string };
  readonly logoutUrl: string;
  readonly skipProviderButton: boolean;
  readonly providerName: string;
  readonly passwordForm: boolean;
  /** HTML. */
  readonly footer: string;
  readonly templates?: { readonly signIn: Template; readonly error: Template };
  readonly cookie: Pick<CookieSettings, 'secure' | 'httpOnly' | 'sameSite'>;
  /** A cookie is renewed at this age, in milliseconds. Zero: never. */
  readonly refresh: number;
}

export async function browserSettings(options: Options): Promise<BrowserSettings> {
  const prefix = options.parse('proxy-prefix', parsePrefix) ?? '';
  const secure = options.isOn('cookie-secure');
  const sameSite = options.parse('cookie-samesite', parseSameSite);
  if (sameSite === 'None' && !secure)
    options.warn('cookie-samesite', 'browsers drop such a cookie unless it is Secure');
  const refresh = options.duration('cookie-refresh');
  if (refresh > 0 && refresh >= options.duration('cookie-expire')) {
    options.fault('cookie-refresh', 'must be shorter than --cookie-expire');
  }
  if (!options.has('htpasswd-file')) options.ignore(['display-htpasswd-form'], 'without --htpasswd-file');
  if (options.has('redirect-url')) options.ignore(['public-url'], 'on the callback beside --redirect-url');
  const callback = options.parse(options.has('redirect-url') ? 'redirect-url' : 'public-url', (text) => {
    const [, scheme = secure ? 'https' : 'http', path = ''] = /^(?:(https?):\/\/)?(\/.*|)$/.exec(text) ?? [];
    const url = path || /:\/\/$/.test(text) ? undefined : parseHttpUrl(text);
    if (!['', '/', `${prefix}/callback`].includes(url?.pathname ?? path)) {
      options.warn(
        options.has('redirect-url') ? 'redirect-url' : 'public-url',
        `its path has no effect: the callback is at ${prefix}/callback`,
      );
    }
    return url ? { scheme: url.protocol.slice(0, -1), host: url.host } : { scheme };
  });
  return {
    prefix,
    callback: callback ?? { scheme: 'https' },
    logoutUrl: options.text('logout-url').replace(/[^\x21-\x7e]+/g, encodeURI),
    skipProviderButton: options.isOn('skip-provider-button'),
    providerName: options.has('authority-url') ? 'single sign-on' : 'OpenShift',
    passwordForm: options.has('htpasswd-file') && options.isOn('display-htpasswd-form'),
    footer: options.text('footer'),
    templates: await templatesOf(options),
    cookie: { secure, sameSite, httpOnly: options.isOn('cookie-httponly') },
    refresh,
  };
}

function parsePrefix(text: string): string {
  if (!/^(\/[\w~-][\w.~-]*)*\/?$/.test(text)) throw new Error('expected a plain path, such as /oauth');
  return text.replace(/\/$/, '');
}

function parseSameSite(text: string): CookieSettings['sameSite'] {
  const value = (['Lax', 'Strict', 'None'] as const).find((name) => name.toLowerCase() === text.toLowerCase());
  if (!value) throw new Error('expected lax, strict or none');
  return value;
}

async function templatesOf(options: Options): Promise<BrowserSettings['templates']> {
  const flag = 'custom-templates-dir';
  if (!options.has(flag)) return undefined;
  const { compileTemplates } = await import('../../pages/go-template/template.js');
  const files = Object.keys(TEMPLATE_FIELDS).flatMap(
    (name) => options.parse(flag, (folder) => options.read(folder, name)) ?? [],
  );
  const compile = files.length === 2 ? options.attempt(flag, () => compileTemplates(files)) : undefined;
  const [signIn, error] = Object.entries(TEMPLATE_FIELDS).map(([name, fields]) =>
    options.attempt(flag, () => compile?.(name, fields)),
  );
  return signIn && error && { signIn, error };
}
