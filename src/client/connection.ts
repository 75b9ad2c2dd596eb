import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { type Cluster, embedded, type Kubeconfig, readKubeconfig } from '../files/kubeconfig.js';
import { readText } from '../files/text.js';
import { parseCaBundle } from '../settings/ca-bundle.js';
import { caOf, credentialsOf, type KubeconfigFile } from '../settings/kubeconfig-entries.js';
import type { Content } from '../settings/references.js';
import type { Environment } from '../settings/sources.js';
import { secureUrl } from '../settings/values.js';

/** What the command line says about where to connect, and as whom. */
export interface ConnectionFlags {
  readonly kubeconfig?: string;
  readonly context?: string;
  readonly server?: string;
  readonly token?: string;
  readonly 'certificate-authority'?: string;
  readonly namespace?: string;
  readonly as?: string;
}

export interface Connection {
  /** With its CA embedded. */
  readonly cluster: Cluster;
  readonly token?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly namespace?: string;
  /** The kubeconfig that the credentials came from. */
  readonly origin?: string;
}

/** As kubectl finds them. A login is written to the first. */
export function kubeconfigPaths({ kubeconfig }: ConnectionFlags, env: Environment): [string, ...string[]] {
  const [first, ...rest] = kubeconfig ? [kubeconfig] : (env.KUBECONFIG?.split(delimiter).filter(Boolean) ?? []);
  return [first ?? join(env.HOME ?? homedir(), '.kube', 'config'), ...rest];
}

function serverOf(address: string): string {
  const { data, error } = secureUrl.safeParse(address.includes('://') ? address : `https://${address}`);
  if (!data) throw new Error(`the server's address cannot be used: ${error?.issues[0]?.message}`);
  return data.replace(/\/+$/, '');
}

/** The flags, over the context that they or the kubeconfig choose. */
export function connectionOf(flags: ConnectionFlags, env: Environment): Connection {
  const files = kubeconfigPaths(flags, env).map((path) => ({ path, config: readKubeconfig(path) }));
  // Of several files, the first that has an entry wins. Paths in it are relative to that file.
  const find = <T>(pick: (config: Kubeconfig) => T | undefined): (T & { path: string }) | undefined =>
    files.flatMap(({ path, config }) => [pick(config)].flatMap((it) => (it ? { ...it, path } : [])))[0];
  const name = flags.context ?? files.map(({ config }) => config['current-context']).find(Boolean);
  const context = find(({ contexts }) => contexts.find((it) => it.name === name))?.context;
  if (flags.context && !context) throw new Error(`the kubeconfig has no context "${flags.context}"`);

  const current = find(({ clusters }) => clusters.find((it) => it.name === context?.cluster));
  const address = flags.server ?? current?.cluster.server;
  if (!address) throw new Error(`${files[0]?.path} names no server. Run "postern login SERVER", or pass --kubeconfig`);
  const server = serverOf(address);
  const isServer = ({ cluster }: { cluster: Cluster }): boolean => cluster.server.replace(/\/+$/, '') === server;
  const same = !flags.server || (current !== undefined && isServer(current));
  const known = same ? current : find(({ clusters }) => clusters.find(isServer));
  // Credentials for one server are never sent to another.
  const user = same && !flags.token ? find(({ users }) => users.find((it) => it.name === context?.user)) : undefined;

  const file = flags['certificate-authority'];
  const ca = file
    ? parseCaBundle(readFile(file), 'pinnable-server')
    : known && caOf(known.cluster, kubeconfigAt(known.path));
  const cluster: Cluster = {
    ...known?.cluster,
    server,
    'certificate-authority': undefined,
    'certificate-authority-data': ca && embedded(ca),
    ...(file && { 'insecure-skip-tls-verify': undefined }),
  };
  const namespace = flags.namespace ?? (same ? context?.namespace : undefined);
  if (!user) return { cluster, namespace, token: flags.token?.trim() };
  return { cluster, namespace, ...credentialsOf(user.user, kubeconfigAt(user.path)), origin: user.path };
}

function kubeconfigAt(path: string): KubeconfigFile {
  return { path, read: (name) => readFile(dirname(path), name) };
}

function readFile(...path: string[]): Content {
  const origin = resolve(...path);
  return { text: readText(origin), origin };
}
