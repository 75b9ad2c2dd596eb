import { describeError, type Fault, FaultError } from '../faults/fault.js';
import type { Snapshot } from '../files/snapshot.js';
import { parseYaml, type YamlDocument } from '../files/yaml.js';
import { isMapping } from '../settings/values.js';
import { Draft } from './draft.js';
import { withPlaceholderAdvice } from './placeholders.js';

/** If the file cannot be read as a mapping, there is nothing more to check. */
export function readDraft(source: string, files: Snapshot, faults: readonly Fault[]): Draft {
  try {
    const [document, second] = parseConfig(files.read(source), source);
    const refuse = (line: number | undefined, message: string): never => {
      throw new FaultError([{ source, line, message }]);
    };
    if (!document) return refuse(undefined, 'the file is empty');
    if (second)
      refuse(second.lineOf([]), 'a second YAML document starts here; objects go in a file listed under manifests');
    if (!isMapping(document.value)) refuse(document.lineOf([]), 'expected a mapping of settings');
    // Other programs read `!env VAR` as a reference. Here the tag would be dropped, and "VAR" would be the secret.
    const [taggedLine] = document.customTagLines ?? [];
    if (taggedLine) {
      const advice = 'for a secret, write {env: NAME} or {file: PATH}, and put quotes around text that starts with "!"';
      refuse(taggedLine, `Postern does not act on YAML tags such as !env; ${advice}`);
    }
    return new Draft({ source, document });
  } catch (error) {
    throw new FaultError([
      ...faults,
      ...(error instanceof FaultError ? error.faults : [{ message: describeError(error) }]),
    ]);
  }
}

function parseConfig(text: string, source: string): YamlDocument[] {
  try {
    return parseYaml(text, source);
  } catch (error) {
    if (!(error instanceof FaultError)) throw error;
    const lines = text.split('\n');
    throw new FaultError(error.faults.map((fault) => withPlaceholderAdvice(fault, lines)));
  }
}
