import { resolve } from 'node:path';
import { statOf } from '../../files/snapshot.js';
import { parseCertificates } from '../../settings/pem.js';
import { NOT_EXPANDED, standsForSecret } from '../../settings/placeholders.js';
import { isLoopback, parseHttpUrl, secureUrl } from '../../settings/values.js';
import type { Options } from './options.js';

/** An API server, and the sidecar's own credential for it. */
export interface Endpoint {
  readonly url: string;
  readonly ca?: string;
  /** The system's CAs count beside `ca`. */
  readonly systemRoots?: boolean;
  readonly servername?: string;
  readonly token?: string;
  readonly cert?: string;
  readonly key?: string;
}

export interface ClientSettings {
  readonly id: string;
  readonly secret: string;
  readonly scope: string;
  readonly approvalPrompt: string;
  /** Each of these is found at the authority if it is absent. */
  readonly loginUrl?: string;
  readonly redeemUrl?: string;
  readonly validateUrl?: string;
  readonly reviewUrl?: string;
}

/** Kubernetes mounts no such folder if the pod asks for none, and a hub needs none, so a missing file is no fault. */
function accountFile(options: Options, name: string): string | undefined {
  // The pod's own token is its cluster's secret. Another authority is sent it only if the operator says so.
  const isAskedFor = options.has('service-account-dir') || options.has('openshift-service-account');
  if (options.has('authority-url') && !isAskedFor) return undefined;
  const path = resolve(options.invocation.cwd, options.text('service-account-dir'), name);
  const needed = name !== 'ca.crt' && options.has('openshift-service-account');
  return options.attempt('service-account-dir', () => {
    if (!needed && !options.files.typeOf(path)) return undefined;
    const file = options.read(path);
    if (!file.text.trim()) throw new Error(`${path} is empty`);
    return name === 'ca.crt' ? parseCertificates(file) : file.text.trim();
  });
}

export function parseServerUrl(text: string): string {
  const { error } = secureUrl.safeParse(text);
  if (error) throw new Error(error.issues[0]?.message);
  const { origin, pathname } = new URL(text);
  return origin + pathname.replace(/\/+$/, '');
}

function clusterUrl({ invocation: { env } }: Options): string {
  const host = env.KUBERNETES_SERVICE_HOST || 'kubernetes.default.svc';
  const port = env.KUBERNETES_SERVICE_HOST && env.KUBERNETES_SERVICE_PORT;
  return `https://${host.includes(':') ? `[${host}]` : host}${port && port !== '443' ? `:${port}` : ''}`;
}

/** @returns The authority, and how the sidecar signs users in there. */
export function authoritySettings(options: Options): { server: Endpoint; client: ClientSettings } {
  const account = options.text('openshift-service-account');
  const secretFile = options.file('client-secret-file');
  if (secretFile) options.ignore(['client-secret'], 'beside --client-secret-file');
  const givenSecret = secretFile?.text.replace(/\n+$/, '') ?? options.secret('client-secret');
  if (secretFile && standsForSecret(givenSecret)) {
    options.warn('client-secret-file', `${NOT_EXPANDED}, so that text itself is the secret`);
  }
  const givenId = options.text('client-id');
  if (givenId && givenSecret) {
    options.ignore(['openshift-service-account'], 'beside --client-id and its secret');
    options.given.delete('openshift-service-account');
  }
  const token = accountFile(options, 'token');
  const folder = options.given.get('service-account-dir')?.values[0];
  if (folder && !statOf(resolve(options.invocation.cwd, folder)))
    options.warn('service-account-dir', 'there is no such folder');
  const id = givenId || (account && `system:serviceaccount:${accountFile(options, 'namespace')}:${account}`);
  if (!id) options.fault('client-id', 'is required, unless --openshift-service-account is set');
  if (secretFile && !givenSecret) options.fault('client-secret-file', `${secretFile.origin} is empty`);
  if (!account && !options.has('client-secret') && !options.has('client-secret-file')) {
    options.fault('client-secret', 'is required, or --client-secret-file, unless --openshift-service-account is set');
  }

  const url = (flag: string): string | undefined =>
    options.parse(flag, (text) => {
      const { protocol, hostname, href } = parseHttpUrl(text);
      if (protocol === 'http:' && !isLoopback(hostname)) options.warn(flag, 'secrets travel unencrypted over http://');
      return href;
    });
  const ca = options.caBundle('openshift-ca', 'pinnable-server');
  return {
    server: {
      url: options.parse('authority-url', parseServerUrl) ?? clusterUrl(options),
      ca: ca ?? accountFile(options, 'ca.crt'),
      systemRoots: !ca,
      token,
    },
    client: {
      id,
      secret: givenSecret || (token ?? ''),
      scope: options.text('scope'),
      approvalPrompt: options.text('approval-prompt'),
      loginUrl: url('login-url'),
      redeemUrl: url('redeem-url'),
      validateUrl: url('validate-url'),
      reviewUrl: url('openshift-review-url'),
    },
  };
}
