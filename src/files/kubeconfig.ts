import { existsSync } from 'node:fs';
import { z } from 'zod';
import { FaultError } from '../faults/fault.js';
import { writePrivate } from './private.js';
import { readText } from './text.js';
import { parseYaml } from './yaml.js';
import { stringifyYaml } from './yaml-output.js';

const text = z.string().optional();

const cluster = z.looseObject({
  server: z.string(),
  'certificate-authority': text,
  'certificate-authority-data': text,
  'tls-server-name': text,
  'insecure-skip-tls-verify': z.boolean().optional(),
});
export type Cluster = z.output<typeof cluster>;

const user = z.looseObject({
  token: text,
  tokenFile: text,
  'client-certificate': text,
  'client-certificate-data': text,
  'client-key': text,
  'client-key-data': text,
});
export type Credentials = z.output<typeof user>;

function entries<T>(entry: z.ZodType<T>): z.ZodType<T[], unknown> {
  return z.preprocess((list) => list ?? [], z.array(entry));
}

/** What Postern does not know is kept, since the file is shared with other tools. */
const kubeconfig = z.looseObject({
  apiVersion: z.string().default('v1'),
  kind: z.literal('Config').default('Config'),
  'current-context': text,
  clusters: entries(z.looseObject({ name: z.string(), cluster })),
  users: entries(z.looseObject({ name: z.string(), user: z.preprocess((it) => it ?? {}, user) })),
  contexts: entries(
    z.looseObject({ name: z.string(), context: z.looseObject({ cluster: text, user: text, namespace: text }) }),
  ),
});
export type Kubeconfig = z.output<typeof kubeconfig>;

export const emptyKubeconfig = (): Kubeconfig => kubeconfig.parse({});

/** A file that is not there counts as empty. Throws a `FaultError` if it is damaged. */
export function readKubeconfig(source: string): Kubeconfig {
  const [document] = existsSync(source) ? parseYaml(readText(source), source) : [];
  const { data, error } = kubeconfig.safeParse(document?.value ?? {});
  if (data) return data;
  const faults = error.issues.map(({ path, message }) => {
    return { source, line: document?.lineOf(path), setting: path.join('.'), message: `not a kubeconfig: ${message}` };
  });
  throw new FaultError(faults);
}

export function formatKubeconfig(config: Kubeconfig): string {
  return stringifyYaml(config);
}

export function writeKubeconfig(path: string, config: Kubeconfig): void {
  writePrivate(path, formatKubeconfig(config));
}

interface Login {
  readonly cluster: Cluster;
  readonly userName: string;
  readonly credentials: Credentials;
  readonly namespace?: string;
}

/** Adds or replaces one login, and makes it the current one. The entries are named as `oc login` names them. */
export function withLogin(config: Kubeconfig, { cluster, userName, credentials, namespace }: Login): Kubeconfig {
  const { hostname, port, protocol } = new URL(cluster.server);
  const clusterName = `${hostname.replaceAll('.', '-')}:${port || (protocol === 'https:' ? 443 : 80)}`;
  const context = { cluster: clusterName, user: `${userName}/${clusterName}`, namespace };
  const name = `${namespace ?? ''}/${clusterName}/${userName}`;
  const put = <T extends { name: string }>(list: T[], entry: T): T[] => [
    ...list.filter((it) => it.name !== entry.name),
    entry,
  ];
  return {
    ...config,
    'current-context': name,
    clusters: put(config.clusters, { name: clusterName, cluster }),
    users: put(config.users, { name: context.user, user: credentials }),
    contexts: put(config.contexts, { name, context }),
  };
}

/** How a kubeconfig holds a certificate or a key. */
export function embedded(pem: string): string {
  return Buffer.from(pem).toString('base64');
}

export function certificateCredentials({ cert, key }: { cert: string; key: string }): Credentials {
  return { 'client-certificate-data': embedded(cert), 'client-key-data': embedded(key) };
}
