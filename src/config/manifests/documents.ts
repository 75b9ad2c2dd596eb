import { join } from 'node:path';
import { describeError, type Fault, FaultError } from '../../faults/fault.js';
import type { Snapshot } from '../../files/snapshot.js';
import { parseYaml, type YamlDocument } from '../../files/yaml.js';
import { isMapping } from '../../settings/values.js';

const MANIFEST_FILE = /\.(ya?ml|json)$/i;
const MAX_FOLDER_DEPTH = 16;

/** The text of each file that `path` is or holds. Throws if `path` itself cannot be read. */
export function* manifestFiles(path: string, files: Snapshot, faults: Fault[], depth = 0): Generator<[string, string]> {
  const content = files.open(path);
  if (typeof content === 'string') {
    yield [path, content];
    return;
  }
  if (depth > MAX_FOLDER_DEPTH) throw new Error(`${path} lies too deep; does a link lead in a circle?`);
  // A mounted ConfigMap keeps its real files in hidden folders, which would count twice.
  for (const name of content.filter((each) => !each.startsWith('.'))) {
    const child = join(path, name);
    try {
      if (MANIFEST_FILE.test(name) || files.typeOf(child) === 'folder')
        yield* manifestFiles(child, files, faults, depth + 1);
    } catch (error) {
      faults.push({ message: describeError(error) });
    }
  }
}

/** The objects in one file. Those in a List count one by one. */
export function documentsOf(text: string, source: string, faults: Fault[]): YamlDocument[] {
  try {
    return parseYaml(text, source).flatMap(itemsOf);
  } catch (error) {
    if (!(error instanceof FaultError)) throw error;
    faults.push(...error.faults);
    return [];
  }
}

function itemsOf(document: YamlDocument): YamlDocument[] {
  const { value } = document;
  if (!isMapping(value) || !String(value.kind).endsWith('List') || !Array.isArray(value.items)) return [document];
  return value.items.map((item, at) => ({ value: item, lineOf: (path) => document.lineOf(['items', at, ...path]) }));
}
