import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { describeError, type Fault, FaultError } from '../faults/fault.js';
import { type Complain, dataOf, MAX_TOKENS, readDocuments, YamlRefusal } from './yaml-limits.js';

const MAX_MIB = 16;
const MAX_DOCUMENTS = 100_000;
const MAX_FAULTS = 50;

export type SettingPath = readonly PropertyKey[];

export interface YamlDocument {
  readonly value: unknown;
  /** The lines of values that have a tag of some program's own, such as `!env`. The values are read without it. */
  readonly customTagLines?: readonly number[];
  /** The line of the setting at `path`, or else of its nearest parent. */
  lineOf(path: SettingPath): number;
}

/**
 * Parses YAML or JSON. Empty documents are left out. Throws a `FaultError` that quotes none of the text.
 * @param maxTokens For each document.
 */
export function parseYaml(text: string, source: string, maxTokens = MAX_TOKENS): YamlDocument[] {
  if (text.length > MAX_MIB * 2 ** 20) {
    throw new FaultError([{ source, message: `it is larger than ${MAX_MIB} MiB; split it into several files` }]);
  }
  const lines = new Lines(text);
  const faults: Fault[] = [];
  const documents: YamlDocument[] = [];
  const complain: Complain = (offset, message) => {
    if (faults.length >= MAX_FAULTS) throw new YamlRefusal(offset, 'it has more errors from here on');
    faults.push({ source, line: lines.at(offset), message: `this is not valid YAML: ${unquoted(message)}` });
  };
  let [count, start] = [0, 0];
  try {
    for (const document of readDocuments(text, maxTokens, complain)) {
      start = document.range[0];
      if (++count > MAX_DOCUMENTS) throw new Error(`it has more than ${MAX_DOCUMENTS.toLocaleString('en')} documents`);
      for (const { pos, message } of document.errors) complain(pos[0], message);
      const customTagLines: number[] = [];
      const onCustomTag = (offset: number): void => void customTagLines.push(lines.at(offset));
      const value = faults.length === 0 ? dataOf(document, complain, onCustomTag) : null;
      if (value !== null) documents.push({ value, customTagLines, lineOf: lines.within(document) });
    }
  } catch (error) {
    const line = lines.at(error instanceof YamlRefusal ? error.offset : start);
    faults.push({ source, line, message: `this YAML cannot be used: ${unquoted(describeError(error))}` });
  }
  if (faults.length > 0) throw new FaultError(faults);
  return documents;
}

/** The parser ends some messages with the offending text, which may be a secret. */
function unquoted(message: string): string {
  return message.replace(/: .*/s, '');
}

/** Finds lines in a file. It keeps one document's syntax tree, and parses another again when a fault is in it. */
class Lines {
  private readonly counter = new LineCounter();
  private kept?: { readonly start: number; readonly shift: number; readonly document: Document };

  constructor(private readonly text: string) {
    let at = 0;
    do {
      this.counter.addNewLine(at);
      at = text.indexOf('\n', at) + 1;
    } while (at > 0);
  }

  at(offset: number): number {
    return this.counter.linePos(offset).line;
  }

  within(document: Document.Parsed): YamlDocument['lineOf'] {
    const [start, , end] = document.range;
    const top = offsetOf(document, []);
    this.kept = { start, shift: 0, document };
    return (path) => {
      if (path.length === 0) return this.at(top);
      if (this.kept?.start !== start) {
        // From the start of the line, since the first key's indentation counts.
        const shift = this.text.lastIndexOf('\n', start) + 1;
        this.kept = { start, shift, document: parseDocument(this.text.slice(shift, end), { uniqueKeys: false }) };
      }
      return this.at(this.kept.shift + offsetOf(this.kept.document, path));
    };
  }
}

function offsetOf(document: Document, path: SettingPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const marker = pair?.key ?? node;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
  }
  return offset;
}
