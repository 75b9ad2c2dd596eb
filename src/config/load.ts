import { dirname, resolve } from 'node:path';
import { type Fault, FaultError, formatFault } from '../faults/fault.js';
import { Snapshot } from '../files/snapshot.js';
import { type Environment, type Sources, withSources } from '../settings/sources.js';
import { validate } from '../settings/validate.js';
import { type Given, type Invocation, misspeltVariables, readFlags } from './arguments.js';
import { conflictsIn, doubtsAbout } from './consistency.js';
import { Draft } from './draft.js';
import { readDraft } from './file.js';
import { FLAGS } from './flags.js';
import { DEFAULT_HTTP, DEFAULT_HTTPS } from './listen.js';
import { loadManifests, manifestValues } from './manifests/load.js';
import { applyOAuthResources } from './oauth-resource.js';
import { applyFlags } from './overrides.js';
import { storeFault, unexpandedSettings } from './placeholders.js';
import { type Config, configFile, type Settings } from './schema.js';
import { similarNameWarnings } from './similar-names.js';

/** Flags, then the environment, then the file, then defaults. Throws a `FaultError` with every fault that it found. */
export async function loadConfig(invocation: Invocation, files: Snapshot = new Snapshot()): Promise<Config> {
  const { cwd, env } = invocation;
  const faults: Fault[] = [];
  const flags = readFlags(invocation, FLAGS, faults);
  const given = flags.get('config')?.values[0];
  const file = given === undefined ? undefined : resolve(cwd, given);
  const folder = file ? dirname(file) : cwd;
  const draft = file ? readDraft(file, files, faults) : new Draft();
  checkStore(draft, flags.get('store'), env, faults);
  applyFlags(draft, flags, invocation, faults);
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
    manifestValue: manifestValues(manifests.objects),
    warn: (message) => warnings.push(message),
  };
  const result = withSources(sources, () => validate(configFile, draft.value));
  const problems = [...(result.problems ?? []), ...conflictsIn(draft)].map((problem) => draft.locate(problem));
  problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const allFaults = [...faults, ...problems, ...manifests.faults];
  if (result.problems || allFaults.length > 0) throw new FaultError(allFaults);

  const settings = { ...result.value, listen: withMainListener(result.value) };
  const doubts = [...doubtsAbout(settings), ...unexpandedSettings(draft.value)];
  for (const doubt of doubts) warnings.push(formatFault(draft.locate(doubt)));
  const similarNames = similarNameWarnings(settings, manifests.objects, (problem) => draft.locate(problem));
  for (const warning of similarNames) warnings.push(warning);
  return { ...settings, objects: manifests.objects, env, warnings };
}

/** Runs before flags are applied, since a resolved path also holds the names of folders that nobody wrote here. */
function checkStore(draft: Draft, flag: Given | undefined, env: Environment, faults: Fault[]): void {
  const location = flag?.values[0] ?? draft.get(['store']);
  const message = typeof location === 'string' && storeFault(location, env);
  if (message) faults.push(flag ? { source: flag.source, message } : draft.locate({ path: ['store'], message }));
}

function withMainListener({ listen, tls }: Settings): Settings['listen'] {
  if (listen.http || listen.https) return listen;
  return tls.cert ? { ...listen, https: DEFAULT_HTTPS } : { ...listen, http: DEFAULT_HTTP };
}
