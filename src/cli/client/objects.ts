import { type ApiClient, ServerError } from '../../client/api-client.js';
import { objectsIn, type Wanted } from '../../client/apply.js';
import { discover, labelOf } from '../../client/resources.js';
import { manifestFiles } from '../../config/manifests/documents.js';
import { type Fault, FaultError, formatFault } from '../../faults/fault.js';
import { Snapshot } from '../../files/snapshot.js';
import { note, print } from './command.js';
import { readInput } from './terminal.js';

export const FILE_FLAGS = {
  filename: {
    value: 'PATH',
    short: 'f',
    repeats: true,
    help: 'A YAML or JSON file, a folder of them, or "-" for standard input.',
  },
  'dry-run': { help: 'Have the server check each change, and keep none.' },
} as const;

/** Reads every file before anything is sent, so that a fault in the last does not leave the first half done. */
export async function readObjects(client: ApiClient, paths: readonly string[], namespace?: string): Promise<Wanted[]> {
  const faults: Fault[] = [];
  const files: [string, string][] = [];
  for (const path of paths) {
    if (path === '-') files.push(['standard input', await readInput()]);
    else files.push(...manifestFiles(path, new Snapshot(), faults));
  }
  const types = await discover(client);
  const objects = files.flatMap(([source, text]) => objectsIn(text, source, types, faults));
  for (const { object, type, place } of objects) {
    const own = type.namespaced && object.metadata.namespace;
    if (own && namespace && own !== namespace)
      faults.push({ ...place, message: `it is in "${own}", but -n says "${namespace}"` });
  }
  if (faults.length > 0) throw new FaultError(faults);
  if (objects.length === 0) throw new Error(`there is no object in ${paths.join(', ')}`);
  return objects;
}

/** Prints what `change` did to each object, and goes on past those that the server refuses. False if there were any. */
export async function changeEach(
  objects: readonly Wanted[],
  dryRun: boolean | undefined,
  change: (wanted: Wanted) => Promise<string>,
): Promise<boolean> {
  let failed = false;
  for (const wanted of objects) {
    try {
      print(
        `${labelOf(wanted.type, wanted.object.metadata.name)} ${await change(wanted)}${dryRun ? ' (dry run)' : ''}`,
      );
    } catch (error) {
      if (!(error instanceof ServerError) || error.status === 401) throw error;
      note(`postern: ${formatFault({ ...wanted.place, message: error.message })}`);
      failed = true;
    }
  }
  return !failed;
}
