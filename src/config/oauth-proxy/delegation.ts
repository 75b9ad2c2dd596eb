import { type DelegatedPath, delegatedPaths } from './access.js';
import type { Endpoint } from './authority.js';
import type { Options } from './options.js';

/** A proxy in front that names the user in headers, and proves itself by a client certificate. */
export interface FrontProxySettings {
  readonly ca: string;
  /** Empty: any. */
  readonly commonNames: readonly string[];
  /** In lower case. */
  readonly userHeaders: readonly string[];
  readonly groupHeaders: readonly string[];
  readonly extraPrefixes: readonly string[];
}

/** Clients that bring a credential of their own, and are judged by path. */
export interface DelegationSettings {
  readonly paths: readonly DelegatedPath[];
  readonly tokenReviews: Endpoint;
  readonly accessReviews: Endpoint;
  readonly frontProxy?: FrontProxySettings;
}

const FRONT_PROXY_FLAGS = ['allowed-names', 'username-headers', 'group-headers', 'extra-headers-prefix'].map(
  (name) => `requestheader-${name}`,
);
const DELEGATION_FLAGS = ['authentication-kubeconfig', 'authorization-kubeconfig', 'tls-client-ca'];

/** Nothing if the flag is not given, or its file is faulty. */
export async function endpointFrom(options: Options, flag: string): Promise<Endpoint | undefined> {
  if (!options.has(flag)) return undefined;
  const { kubeconfigEndpoint } = await import('./kubeconfig.js');
  return options.parse(flag, (path) => kubeconfigEndpoint(options, path));
}

/** @param own Where reviews go if no flag says. */
export async function delegationSettings(options: Options, own: Endpoint): Promise<DelegationSettings | undefined> {
  const paths = delegatedPaths(options);
  if (paths.length === 0) {
    const bearer = options.isOn('pass-user-bearer-token') ? ['pass-user-bearer-token'] : [];
    const idle = [...DELEGATION_FLAGS, 'requestheader-client-ca-file', ...FRONT_PROXY_FLAGS, ...bearer];
    options.ignore(idle, 'without --openshift-delegate-urls');
    return undefined;
  }
  const reviewer = async (flag: string): Promise<Endpoint> => {
    if (!options.has(flag) && !own.token && !own.cert) {
      options.fault('openshift-delegate-urls', `needs a credential: a token in --service-account-dir, or --${flag}`);
    }
    return (await endpointFrom(options, flag)) ?? own;
  };
  return {
    paths,
    tokenReviews: await reviewer('authentication-kubeconfig'),
    accessReviews: await reviewer('authorization-kubeconfig'),
    frontProxy: frontProxySettings(options),
  };
}

function frontProxySettings(options: Options): FrontProxySettings | undefined {
  const ca = options.caBundle('requestheader-client-ca-file', 'client');
  if (!ca) {
    options.ignore(FRONT_PROXY_FLAGS, 'without --requestheader-client-ca-file');
    return undefined;
  }
  const headers = (flag: string): string[] => options.list(flag).map((name) => name.trim().toLowerCase());
  const userHeaders = headers('requestheader-username-headers');
  if (userHeaders.length === 0)
    options.ignore(['requestheader-client-ca-file'], 'without --requestheader-username-headers');
  return {
    ca,
    commonNames: options.list('requestheader-allowed-names'),
    userHeaders,
    groupHeaders: headers('requestheader-group-headers'),
    extraPrefixes: headers('requestheader-extra-headers-prefix'),
  };
}
