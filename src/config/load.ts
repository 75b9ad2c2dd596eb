import { dirname, resolve } from 'node:path';
import { describeError, type Fault, FaultError, formatFault } from '../faults/fault.js';
import { Snapshot } from '../files/snapshot.js';
import { parseYaml } from '../files/yaml.js';
import { type Sources, withSources } from '../settings/sources.js';
import { validate } from '../settings/validate.js';
import { isMapping } from '../settings/values.js';
import { type Invocation, misspeltVariables, readFlags } from './arguments.js';
import { conflictsIn, doubtsAbout } from './consistency.js';
import { Draft } from './draft.js';
import { FLAGS } from './flags.js';
import { DEFAULT_HTTP, DEFAULT_HTTPS } from './listen.js';
import { loadManifests, manifestValue } from './manifests/load.js';
import { applyOAuthResources } from './oauth-resource.js';
import { applyFlags } from './overrides.js';
import { type Config, configFile, type Settings } from './schema.js';

/** Flags, then the environment, then the file, then defaults. Throws a `FaultError` with every fault that it found. */
export async function loadConfig(invocation: Invocation, files: Snapshot = new Snapshot()): Promise<Config> {
  const { cwd, env } = invocation;
  const faults: Fault[] = [];
  const flags = readFlags(invocation, FLAGS, faults);
  const given = flags.get('config')?.values[0];
  const file = given === undefined ? undefined : resolve(cwd, given);
  const folder = file ? dirname(file) : cwd;
  const draft = file ? readDraft(file, files, faults) : new Draft();
  applyFlags(draft, flags, cwd, faults);
  // Not beside the config file, whose folder is often read-only.
  draft.value.store ??= resolve(cwd, 'postern-data');

  // Manifests come first, since settings may refer to the Secrets in them.
  const paths = draft.list(['manifests']).filter((path) => typeof path === 'string' && path !== '');
  const manifests = await loadManifests(
    paths.map((path) => resolve(folder, String(path))),
    files,
    (index, message) => draft.locate({ path: ['manifests', index], message }),
  );
  const warnings = [...misspeltVariables(invocation, FLAGS), ...manifests.warnings];
  applyOAuthResources(draft, manifests.oauth, faults, warnings);

  const sources: Sources = {
    folder,
    env,
    read: (path) => files.read(path),
    manifestValue: (kind, name, key) => manifestValue(manifests.objects, kind, name, key),
    warn: (message) => warnings.push(message),
  };
  const result = withSources(sources, () => validate(configFile, draft.value));
  const problems = [...(result.problems ?? []), ...conflictsIn(draft)].map((problem) => draft.locate(problem));
  faults.push(...problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)));
  if (result.problems || faults.length + manifests.faults.length > 0)
    throw new FaultError([...faults, ...manifests.faults]);

  const settings = { ...result.value, listen: withMainListener(result.value) };
  warnings.push(...doubtsAbout(settings).map((doubt) => formatFault(draft.locate(doubt))));
  return { ...settings, objects: manifests.objects, env, warnings };
}

/** If the file cannot be read as a mapping, there is nothing more to check. */
function readDraft(source: string, files: Snapshot, faults: readonly Fault[]): Draft {
  try {
    const [document, second] = parseYaml(files.read(source), source);
    const refuse = (line: number | undefined, message: string): never => {
      throw new FaultError([{ source, line, message }]);
    };
    if (!document) return refuse(undefined, 'the file is empty');
    if (second)
      refuse(second.lineOf([]), 'a second YAML document starts here; objects go in a file listed under manifests');
    if (!isMapping(document.value)) refuse(document.lineOf([]), 'expected a mapping of settings');
    return new Draft({ source, document });
  } catch (error) {
    throw new FaultError([
      ...faults,
      ...(error instanceof FaultError ? error.faults : [{ message: describeError(error) }]),
    ]);
  }
}

function withMainListener({ listen, tls }: Settings): Settings['listen'] {
  if (listen.http || listen.https) return listen;
  return tls.cert ? { ...listen, https: DEFAULT_HTTPS } : { ...listen, http: DEFAULT_HTTP };
}
