import type { SettingPath } from '../files/yaml.js';

export interface Flag {
  /** What `--help` shows for the value. A flag without one is a switch. */
  readonly value?: 'FILE' | 'PATH' | 'URL' | 'ADDRESS' | 'RANGE' | 'NAME' | 'SECRET' | 'DURATION' | 'N';
  /** It may be repeated; in the environment, commas separate its values. */
  readonly repeats?: boolean;
  readonly help: string;
  /** The setting that it replaces. Those with none are applied by name. */
  readonly setting?: SettingPath;
  /** The setting's value, if that is not the text itself. Paths are absolute by now. */
  readonly toSetting?: (value: string) => unknown;
}

export const FLAGS: Readonly<Record<string, Flag>> = {
  config: { value: 'FILE', help: 'The config file. Flags and the environment override it.' },
  upstream: { value: 'URL', repeats: true, help: 'An app to protect. A path in the URL is its mount point.' },
  'htpasswd-file': { value: 'FILE', help: 'Let the users of this password file sign in.' },
  'public-url': { value: 'URL', setting: ['publicUrl'], help: 'The address at which people reach Postern.' },
  'http-address': { value: 'ADDRESS', setting: ['listen', 'http'], help: 'Listen for HTTP. Default: 127.0.0.1:4180.' },
  'https-address': { value: 'ADDRESS', setting: ['listen', 'https'], help: 'Listen for HTTPS.' },
  'api-address': { value: 'ADDRESS', setting: ['listen', 'api'], help: 'Serve the access API, over TLS.' },
  'metrics-address': { value: 'ADDRESS', setting: ['listen', 'metrics'], help: 'Serve Prometheus metrics.' },
  'tls-cert': { value: 'FILE', setting: ['tls', 'cert'], help: "The server's certificate." },
  'tls-key': { value: 'FILE', setting: ['tls', 'key'], help: 'Its private key.' },
  'tls-client-ca': { value: 'FILE', setting: ['tls', 'clientCA'], help: 'Accept client certificates from these CAs.' },
  store: { value: 'PATH', setting: ['store'], help: 'A folder, or a postgres:// URL. Default: ./postern-data.' },
  workers: { value: 'N', setting: ['workers'], help: 'Serve from this many processes. Default: 1.' },
  manifests: { value: 'PATH', repeats: true, setting: ['manifests'], help: 'A file or folder of manifests.' },
  'trusted-proxy': {
    value: 'RANGE',
    repeats: true,
    setting: ['trustedProxies'],
    help: 'Believe X-Forwarded-* headers from these peers.',
  },
  'max-connections': { value: 'N', setting: ['limits', 'connections'], help: 'Open connections in all.' },
  'max-connections-per-address': {
    value: 'N',
    setting: ['limits', 'connectionsPerAddress'],
    help: 'Open connections from one address.',
  },
  'send-timeout': {
    value: 'DURATION',
    setting: ['limits', 'sendTimeout'],
    help: 'Drop a client that stops reading for this long. Default: 60s.',
  },
  'upstream-ca': { value: 'FILE', help: 'Trust these CAs for https upstreams.' },
  'upstream-timeout': { value: 'DURATION', help: 'How long an app may take to start a reply. Default: 60s.' },
  'reuse-connections': { help: 'Say =false for apps that may leave a request body unread.' },
  'cookie-name': { value: 'NAME', setting: ['session', 'cookieName'], help: "The session cookie's name." },
  'cookie-domain': { value: 'NAME', setting: ['session', 'cookieDomain'], help: 'Share a sign-in under this domain.' },
  'cookie-expire': {
    value: 'DURATION',
    setting: ['session', 'maxAge'],
    help: 'How long a session lasts. Default: 7d.',
  },
  'cookie-secret': {
    value: 'SECRET',
    setting: ['session', 'cookieSecrets'],
    toSetting: (secret) => [secret],
    help: 'Seal cookies with this. Default: a key kept in the store.',
  },
  'cookie-secret-file': {
    value: 'FILE',
    setting: ['session', 'cookieSecrets'],
    toSetting: (file) => [{ file }],
    help: 'The same, from a file.',
  },
  'log-level': { value: 'NAME', setting: ['log', 'level'], help: 'debug, info (default), warn, error or silent.' },
  'log-format': { value: 'NAME', setting: ['log', 'format'], help: 'json (default) or pretty.' },
  'request-logging': { setting: ['log', 'access'], help: 'Log every request.' },
};

export function variableOf(flag: string): string {
  return `POSTERN_${flag.toUpperCase().replaceAll('-', '_')}`;
}
