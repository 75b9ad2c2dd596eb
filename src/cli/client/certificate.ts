import { existsSync } from 'node:fs';
import { ADMIN, kubeconfigFor } from '../../api/ca/admin.js';
import { CertificateAuthority } from '../../api/ca/authority.js';
import { localCluster } from '../../api/ca/listener.js';
import { certificateSpec } from '../../api/ca/requests.js';
import { formatKubeconfig, type Kubeconfig } from '../../files/kubeconfig.js';
import { validate } from '../../settings/validate.js';
import { parseDuration } from '../../settings/values.js';
import { isPostgres, sqliteFile } from '../../store/location.js';
import { openStore } from '../../store/open.js';
import { loadOfflineConfig } from '../offline-config.js';
import { clientCommand } from './command.js';

const help = `Prints a kubeconfig with a client certificate from Postern's CA, for a user whose name starts with "system:".
A certificate cannot be revoked, so keep its life short.

Usage:
  postern certificate system:backup --group system:cluster-readers --duration 30d > backup.kubeconfig
  postern certificate system:admin --config postern.yaml > admin.kubeconfig`;

const flags = {
  group: { value: 'GROUP', repeats: true, help: 'A group of the user. system:admin gets system:masters by default.' },
  duration: { value: 'TIME', help: 'How long it lasts, such as 8h or 30d. Default: 365d.' },
  config: { value: 'FILE', help: "Sign with the CA in this config's store, without asking a server." },
} as const;

interface Spec {
  readonly user: string;
  readonly groups: readonly string[];
  readonly expirationSeconds: number;
}

/** Whoever can open the store has the CA's key, so this needs no other proof. */
async function fromStore(file: string, spec: Spec, server?: string): Promise<Kubeconfig> {
  const { listen, tls, store: location } = await loadOfflineConfig(file);
  if (!listen.api?.port && !server)
    throw new Error(`${file} gives listen.api no port. Name the API's address with --server`);
  // A new store would have a new CA, whose certificates the server does not take.
  if (!isPostgres(location) && !existsSync(sqliteFile(location))) {
    throw new Error(`there is no store in ${location}. Start Postern once, or run this in its working folder`);
  }
  const store = await openStore(location);
  try {
    const ca = await CertificateAuthority.open(store);
    const local = localCluster(listen.api ?? { port: 0 }, tls.cert ?? ca.certificate, tls.cert);
    return await kubeconfigFor({ ...local, server: server ?? local.server }, spec.user, (publicKey) => {
      const [problem] = validate(certificateSpec, { ...spec, publicKey }).problems ?? [];
      if (problem) throw new Error(`${problem.path.join('.')} ${problem.message}`);
      return ca.signClient({ name: spec.user, groups: spec.groups }, publicKey, spec.expirationSeconds);
    });
  } finally {
    await store.close();
  }
}

export const run = clientCommand(
  { name: 'certificate', help, flags, words: [1, 1] },
  async ({ words, flags, connect }) => {
    const [user = ''] = words;
    const groups = flags.group ?? (user === ADMIN.name ? ADMIN.groups : []);
    const spec = { user, groups, expirationSeconds: Math.ceil(parseDuration(flags.duration ?? '365d') / 1000) };
    const fromServer = (client = connect()): Promise<Kubeconfig> =>
      kubeconfigFor(client.connection.cluster, user, async (publicKey) => {
        const path = '/apis/postern.io/v1/clientcertificates';
        const { status } = await client.send<{ status: { certificate: string } }>('POST', path, {
          spec: { ...spec, publicKey },
        });
        return status.certificate;
      });
    process.stdout.write(
      formatKubeconfig(await (flags.config ? fromStore(flags.config, spec, flags.server) : fromServer())),
    );
  },
);
