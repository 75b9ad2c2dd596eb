import { fileURLToPath } from 'node:url';
import { statOf } from '../../files/snapshot.js';
import type { Environment } from '../../settings/sources.js';
import { parseHttpUrl } from '../../settings/values.js';
import { patternDoubt, patternFault, patternFaultInUrl } from '../path-patterns.js';
import { secretFlagFault } from '../placeholders.js';
import type { Options } from './options.js';

/** A path that ends in a slash covers all below it; any other covers only itself. */
export type Mount = { readonly path: string } & ({ readonly origin: string } | { readonly folder: string });

export interface SignatureKey {
  readonly algorithm: string;
  readonly key: string;
}

export interface ForwardSettings {
  readonly mounts: readonly Mount[];
  readonly ca?: string;
  /** In milliseconds. Zero: none. */
  readonly timeout: number;
  readonly websockets: boolean;
  readonly passHostHeader: boolean;
  readonly reuseConnections: boolean;
  readonly signatureKey?: SignatureKey;
}

/** Who is calling, as told to the app and in replies. */
export interface HeaderSettings {
  readonly userHeaders: boolean;
  /** Absent: the client's Authorization header is left as it is. */
  readonly basicPassword?: string;
  readonly accessToken: boolean;
  readonly bearerToken: boolean;
  readonly groups: readonly string[];
  readonly impersonation: boolean;
  readonly stripDomain: boolean;
  readonly xAuthRequest: boolean;
}

const ALGORITHMS = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'ripemd160'];
const FOR_APPS = [
  ...['upstream-timeout', 'proxy-websockets', 'pass-host-header', 'reuse-connections'],
  ...['signature-key', 'basic-auth-password'],
  ...['pass-basic-auth', 'pass-user-headers', 'pass-access-token', 'pass-user-bearer-token'],
  ...['pass-groups', 'pass-impersonation-headers'],
];

export function forwardSettings(options: Options): ForwardSettings {
  if (!options.has('upstream')) options.fault('upstream', 'is required');
  const mounts = options.parseEach('upstream', parseMount);
  const paths = new Set<string>();
  for (const mount of mounts) {
    if (paths.has(mount.path)) options.fault('upstream', `two are mounted at ${mount.path}`);
    paths.add(mount.path);
    const doubt = patternDoubt(mount.path);
    if (doubt) options.warn('upstream', doubt);
    if ('folder' in mount && !statOf(mount.folder)) options.warn('upstream', `${mount.folder} does not exist yet`);
  }
  if (mounts.length > 0 && mounts.every((mount) => 'folder' in mount)) {
    options.ignore(FOR_APPS, 'when every upstream is a folder');
  }
  if (!mounts.some((mount) => 'origin' in mount && mount.origin.startsWith('https:'))) {
    options.ignore(['upstream-ca'], 'without an https:// upstream');
  }
  return {
    mounts,
    ca: options.caBundle('upstream-ca', 'server'),
    timeout: options.duration('upstream-timeout'),
    websockets: options.isOn('proxy-websockets'),
    passHostHeader: options.isOn('pass-host-header'),
    reuseConnections: options.isOn('reuse-connections'),
    signatureKey: options.parse('signature-key', (text) => parseSignatureKey(text, options.invocation.env)),
  };
}

function parseMount(text: string): Mount {
  if (/^file:/i.test(text)) {
    const url = new URL(text);
    const path = url.hash.slice(1) || url.pathname;
    if (url.host || path[0] !== '/') throw new Error('expected file:///folder#/mount/, with three slashes');
    const fault = patternFault(/#(.*)/.exec(text)?.[1] ?? '');
    if (fault) throw new Error(`its mount point ${fault}`);
    return { path, folder: fileURLToPath(url) };
  }
  if (!/^https?:\/\//i.test(text)) throw new Error('expected a URL that starts with http://, https:// or file://');
  const { origin, pathname, search, hash } = parseHttpUrl(text);
  if (search || hash) throw new Error('the URL must have no query or fragment');
  const fault = patternFaultInUrl(text);
  if (fault) throw new Error(fault);
  return { path: pathname, origin };
}

function parseSignatureKey(text: string, env: Environment): SignatureKey {
  const [, algorithm = '', key] = /^([^:]*):(.+)$/s.exec(text) ?? [];
  const fault = secretFlagFault('signature-key', text, env) ?? secretFlagFault('signature-key', key ?? '', env);
  if (fault) throw new Error(fault);
  if (key && ALGORITHMS.includes(algorithm)) return { algorithm, key };
  throw new Error(`expected one of ${ALGORITHMS.join(', ')}, then a colon and the key`);
}

export function headerSettings(options: Options): HeaderSettings {
  const basic = options.isOn('pass-basic-auth');
  const userHeaders = basic || options.isOn('pass-user-headers');
  if (!basic) options.ignore(['basic-auth-password'], 'with --pass-basic-auth=false');
  if (basic && !options.isOn('pass-user-headers'))
    options.ignore(['pass-user-headers'], 'without --pass-basic-auth=false');
  if (!userHeaders && !options.isOn('pass-impersonation-headers'))
    options.ignore(['pass-groups'], 'while no header names the user to the app');
  if (!userHeaders && !options.isOn('set-xauthrequest'))
    options.ignore(['strip-user-domain'], 'without X-Forwarded-User or --set-xauthrequest');
  return {
    userHeaders,
    basicPassword: basic ? options.secret('basic-auth-password') : undefined,
    accessToken: options.isOn('pass-access-token'),
    bearerToken: options.isOn('pass-user-bearer-token'),
    groups: options.list('pass-groups'),
    impersonation: options.isOn('pass-impersonation-headers'),
    stripDomain: options.isOn('strip-user-domain'),
    xAuthRequest: options.isOn('set-xauthrequest'),
  };
}
