import { readFileSync } from 'node:fs';
import { formatReport, type Report, reportOn } from '../admission/scc/report.js';
import { type Workload, workloadIn } from '../admission/scc/workloads.js';
import { Groups } from '../authority/local/groups.js';
import { openPolicy } from '../authority/local/policy.js';
import { readFlags } from '../config/arguments.js';
import { documentsOf, manifestFiles } from '../config/manifests/documents.js';
import { loadManifests } from '../config/manifests/load.js';
import { type Fault, FaultError } from '../faults/fault.js';
import { Snapshot } from '../files/snapshot.js';
import { decodeText } from '../files/text.js';
import { SEEDS } from '../projects/defaults/seeds.js';
import { accountPrincipal } from '../projects/principal.js';
import { AUTHENTICATED, AUTHENTICATED_OAUTH, type Principal } from '../rbac/principal.js';
import { dnsLabel } from '../resources/names.js';
import { parseAccountUserName } from '../resources/service-accounts.js';
import { openStore } from '../store/open.js';
import { OverlayStore } from '../store/overlay.js';
import { formatJson } from '../telemetry/terminal-text.js';
import { invocationOf, withHelp } from './invocation.js';

const HELP = `Says which security context constraint admits each pod or workload, and which defaults it sets.
It needs no server, and writes nothing. The exit code is 1 if any is refused.

Usage:
  postern scc review -f FILE [--user U] [--namespace N] [--manifests DIR] [-o json]

Flags:
  -f, --filename FILE …  A file or folder of objects, or - for standard input.
  -u, --user NAME        Who creates the pods. Without it, only their service account's constraints apply.
  -n, --namespace NAME   Default: each object's own, or "default".
  --manifests DIR …      Constraints, namespaces, groups, roles and bindings, beside the defaults.
  -o, --output FORMAT    text or json.`;

const ONE = { value: 'VALUE' };
const MANY = { ...ONE, repeats: true };
const FLAGS = { filename: MANY, user: ONE, namespace: ONE, manifests: MANY, output: ONE };
const LONG_NAMES = ['filename', 'user', 'namespace', 'output'];

interface Options {
  readonly files: string[];
  readonly manifests: string[];
  readonly user?: string;
  readonly namespace?: string;
  readonly json: boolean;
}

export const run = withHelp(HELP, async (args) => {
  if (args[0] !== 'review') throw new Error('expected "postern scc review"; see postern scc --help');
  const options = readOptions(args.slice(1));
  const reports = await review(readWorkloads(options.files), options);
  const allowed = reports.every((report) => report.allowed);
  console.log(options.json ? formatJson({ allowed, reports }) : reports.map(formatReport).join('\n'));
  return allowed ? 0 : 1;
});

/** A short flag as kubectl takes it, `-o json`, `-o=json` or `-ojson`, under its long name. */
function spelledOut(arg: string): string {
  const name = LONG_NAMES.find((long) => arg.startsWith(`-${long[0]}`));
  if (!name || arg.split('=')[0] === `-${name}`) return arg;
  return `--${name}${arg.slice(2).replace(/^(?=[^=])/, '=')}`;
}

function readOptions(args: readonly string[]): Options {
  const faults: Fault[] = [];
  // A verdict must not depend on a variable, such as POSTERN_NAMESPACE, that was set for something else.
  const given = readFlags({ ...invocationOf(args.map(spelledOut)), env: {} }, FLAGS, faults);
  const values = (name: keyof typeof FLAGS): string[] => given.get(name)?.values ?? [];
  const [[user], [namespace], [output = 'text']] = [values('user'), values('namespace'), values('output')];
  if (!given.has('filename')) faults.push({ source: '-f', message: 'is required: the file to review' });
  if (output !== 'text' && output !== 'json') faults.push({ source: '-o', message: 'expected text or json' });
  for (const { message } of dnsLabel.optional().safeParse(namespace).error?.issues ?? []) {
    faults.push({ source: '--namespace', message });
  }
  if (faults.length > 0) throw new FaultError(faults);
  return { files: values('filename'), manifests: values('manifests'), user, namespace, json: output === 'json' };
}

function readWorkloads(paths: readonly string[]): Workload[] {
  const faults: Fault[] = [];
  const texts = (path: string): [string, string][] =>
    path === '-' ? [['stdin', decodeText(readFileSync(0))]] : [...manifestFiles(path, new Snapshot(), faults)];
  const workloads = paths
    .flatMap(texts)
    .flatMap(([source, text]) =>
      documentsOf(text, source, faults).flatMap((it) => workloadIn(it, source, faults) ?? []),
    );
  if (faults.length > 0) throw new FaultError(faults);
  if (workloads.length === 0) throw new Error(`there is no pod or pod template in ${paths.join(', ')}`);
  return workloads;
}

/** Sets up in memory what a new server with these manifests would have. */
async function review(workloads: readonly Workload[], options: Options): Promise<Report[]> {
  const { objects, faults } = await loadManifests(options.manifests, new Snapshot());
  if (faults.length > 0) throw new FaultError(faults);
  const store = new OverlayStore(await openStore());
  try {
    await store.declare(objects);
    await store.transaction(async (writer) => {
      for (const plant of SEEDS.values()) await plant(writer);
    });
    const policy = await openPolicy(store);
    const source = { store, authorize: policy.authorize.bind(policy) };
    const user = options.user ? principalNamed(options.user, await Groups.open(store)) : undefined;
    const reports: Report[] = [];
    for (const workload of workloads) {
      reports.push(await reportOn(source, workload, options.namespace ?? (workload.namespace || 'default'), user));
    }
    return reports;
  } finally {
    await store.close();
  }
}

function principalNamed(name: string, groups: Groups): Principal {
  const account = parseAccountUserName(name);
  if (account) return accountPrincipal(account);
  return { name, groups: [...groups.of(name), AUTHENTICATED_OAUTH, AUTHENTICATED] };
}
