import { FLAGS } from '../flags.js';

export interface SidecarFlag {
  /** What `--help` shows for the value. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: boolean;
  readonly default?: string;
  readonly help: string;
  /** Its key in the TOML file, if that is not its name with underscores. */
  readonly key?: string;
  /** It is also read from `OAUTH2_PROXY_` and its name. */
  readonly inherited?: boolean;
  /** It changes nothing, and `help` says why. */
  readonly inert?: boolean;
}

type Extras = Omit<SidecarFlag, 'help' | 'value'>;

const one = (value: string, help: string, extras?: Extras): SidecarFlag => ({ value, help, ...extras });
const many = (value: string, help: string, extras?: Extras): SidecarFlag =>
  one(value, help, { repeats: true, ...extras });
const on = (help: string): SidecarFlag => ({ default: 'true', help });
const off = (help: string): SidecarFlag => ({ default: 'false', help });
const inherited = true;
const inert = true;

/** Postern's flags that need a store. */
export const NOT_FOR_SIDECARS: readonly string[] = ['store', 'manifests', 'api-address'];

/** The flags that a sidecar alone has, and those that mean something else there. */
export const OWN_FLAGS: Readonly<Record<string, SidecarFlag>> = {
  provider: one('NAME', 'Only "openshift", which covers a Postern hub too.', { default: 'openshift' }),
  config: one('FILE', "oauth-proxy's TOML file."),
  'authority-url': one('URL', 'The hub or API server. Default: the cluster that the pod runs in.'),
  'service-account-dir': one('PATH', 'Holds namespace, token and ca.crt.', {
    default: '/var/run/secrets/kubernetes.io/serviceaccount',
  }),
  'proxy-prefix': one('PATH', "Where the sidecar's own routes are.", { default: '/oauth', key: 'proxy-prefix' }),
  'custom-templates-dir': one('PATH', 'Holds sign_in.html and error.html, as Go templates.'),
  footer: one('HTML', 'Shown below the sign-in page. "-": nothing.'),
  'http-address': one('ADDRESS', 'Listen for HTTP. Empty: off.', { default: '127.0.0.1:4180' }),
  'https-address': one('ADDRESS', 'Listen for HTTPS, if there is a certificate. Empty: off.', { default: ':8443' }),
  'tls-cert': one('FILE', "The server's certificate.", { key: 'tls_cert_file' }),
  'tls-key': one('FILE', 'Its private key.', { key: 'tls_key_file' }),

  upstream: many('URL', 'An app, or file:///folder#/mount/. A path is its mount point.', { key: 'upstreams' }),
  'upstream-ca': many('FILE', 'Trust these CAs for https upstreams.'),
  'upstream-timeout': one('DURATION', 'How long an app may take to start a reply.', { default: '30s' }),
  'proxy-websockets': on('Let WebSockets through.'),
  'pass-host-header': on("Send the client's Host header, rather than the URL's."),
  'reuse-connections': on('Turn it off for an app that may leave a request body unread.'),
  'signature-key': one('HASH:KEY', 'Sign each request in GAP-Signature.', { inherited }),
  'pass-basic-auth': on('Name the user in Authorization and X-Forwarded-*.'),
  'basic-auth-password': one('SECRET', 'The password in that Authorization header.'),
  'pass-user-headers': on('Name the user in X-Forwarded-User, -Email and -Groups.'),
  'pass-access-token': off("Send a browser's token in X-Forwarded-Access-Token."),
  'pass-user-bearer-token': off("Send a client's own token there."),
  'pass-groups': many('NAME', 'Tell the app of these groups only; a final * matches any ending.', { default: '*' }),
  'pass-impersonation-headers': off('Also send Impersonate-User and Impersonate-Group.'),
  'strip-user-domain': off("Cut a browser's user name at its first @, as oauth-proxy does."),
  'set-xauthrequest': off('Name the user in X-Auth-Request-User and -Email, in replies.'),

  'openshift-service-account': one('NAME', 'Be the OAuth client of this service account.'),
  'client-id': one('NAME', 'Be this OAuth client.', { inherited }),
  'client-secret': one('SECRET', "The client's secret.", { inherited }),
  'client-secret-file': one('FILE', 'The same, from a file.', { inherited }),
  'redirect-url': one('URL', "The scheme and host of the callback. Default: https and the request's host."),
  'login-url': one('URL', 'The authorization endpoint. Default: discovered.'),
  'redeem-url': one('URL', 'The token endpoint. Default: discovered.'),
  'validate-url': one('URL', "Tells a token's user. Default: users/~ at the authority."),
  'logout-url': one('URL', 'Where a browser goes after signing out.', { default: '/' }),
  scope: one('SCOPES', 'What to ask for.', { default: 'user:info user:check-access' }),
  'approval-prompt': one('NAME', 'Sent as approval_prompt.', { default: 'force' }),
  'skip-provider-button': off('Go straight to the authority, with no sign-in page.'),
  'openshift-ca': many('FILE', "Trust these CAs for the authority, not the system's and ca.crt."),

  'openshift-sar': one('JSON', 'Access reviews that a signed-in user must all pass.'),
  'openshift-sar-by-host': one('JSON', 'Further reviews, by host.'),
  'openshift-review-url': one('URL', 'Where those are sent. Default: the authority.'),
  'openshift-group': one('NAME', 'Admit only members of this group, or of one in this JSON list.'),
  'openshift-delegate-urls': one('JSON', 'Admit tokens and certificates, by a review for each path prefix.'),
  'email-domain': many('NAME', 'Admit only addresses in these domains. *: all.', { key: 'email_domains' }),
  'authenticated-emails-file': one('FILE', 'Admit the addresses in this file.'),
  'htpasswd-file': one('FILE', 'Also admit the users of this password file, with no review.'),
  'display-htpasswd-form': on('Show them a form.'),
  'skip-auth-regex': many('REGEX', 'Let anyone reach the paths that match.'),
  'bypass-auth-for': many('REGEX', 'The same. It replaces --skip-auth-regex.'),
  'bypass-auth-except-for': many('REGEX', 'Let anyone reach all but the paths that match.'),
  'skip-auth-preflight': off('Let anyone send OPTIONS.'),

  'cookie-name': one('NAME', "The session cookie's name.", { default: '_oauth_proxy', inherited }),
  'cookie-secret': one('SECRET', 'Seal cookies with this. Replicas share it.', { inherited }),
  'cookie-secret-file': one('FILE', 'The same, from a file.', { inherited }),
  'cookie-domain': one('NAME', 'Share a sign-in under this domain.', { inherited }),
  'cookie-expire': one('DURATION', 'How long a cookie lasts.', { default: '168h', inherited }),
  'cookie-refresh': one('DURATION', 'Renew a cookie that is this old. 0: never.', { default: '0', inherited }),
  'cookie-secure': on('Mark cookies Secure.'),
  'cookie-httponly': on('Mark cookies HttpOnly.'),
  'cookie-samesite': one('NAME', 'lax, strict or none.', { default: 'lax', inherited }),

  kubeconfig: one('FILE', "For fetching the OAuth server's CA. Default: the service account."),
  'authentication-kubeconfig': one('FILE', 'For reviews of delegated tokens.'),
  'authorization-kubeconfig': one('FILE', 'For reviews of their access.'),
  'authentication-token-webhook-cache-ttl': one('DURATION', 'Check a token again after this.', { default: '2m' }),
  'authorization-webhook-cache-authorized-ttl': one('DURATION', 'Repeat a review that allowed.', { default: '2m' }),
  'authorization-webhook-cache-unauthorized-ttl': one('DURATION', 'Repeat one that denied.', { default: '5s' }),
  'requestheader-client-ca-file': one('FILE', 'Believe the user headers of front proxies under these CAs.'),
  'requestheader-allowed-names': many('NAME', "Their certificates' common names. Default: any."),
  'requestheader-username-headers': many('NAME', 'The headers that name the user.'),
  'requestheader-group-headers': many('NAME', 'The headers that name groups.'),
  'requestheader-extra-headers-prefix': many('NAME', 'The start of headers that hold extra fields.'),

  'upstream-flush': one('DURATION', 'Replies are always passed on at once.', { inert }),
  'profile-url': one('URL', 'The user is read from --validate-url.', { inert }),
  'debug-address': one('ADDRESS', 'There is no Go profiler; see --metrics-address.', { inert }),
  'ssl-insecure-skip-verify': { help: 'Certificates are always verified; see --openshift-ca.', inert },
};

/** Every flag that a sidecar reads. */
export const SIDECAR_FLAGS: Readonly<Record<string, SidecarFlag>> = { ...FLAGS, ...OWN_FLAGS };
