import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments } from 'yaml';
import { describeError, type Fault, FaultError } from '../faults/fault.js';

const MAX_ALIASES = 1000;
const MAX_DEPTH = 64;

export type SettingPath = readonly PropertyKey[];

export interface YamlDocument {
  readonly value: unknown;
  /** The line of the setting at `path`, or else of its nearest parent. */
  lineOf(path: SettingPath): number;
}

/** Parses YAML or JSON. Empty documents are left out. Throws a `FaultError` that quotes none of the text. */
export function parseYaml(text: string, source: string): YamlDocument[] {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const faults: Fault[] = [];
  const documents: YamlDocument[] = [];
  for (const document of parseAllDocuments(text, { lineCounter, prettyErrors: false, merge: true })) {
    const lineOf = (path: SettingPath): number => lineAt(offsetOf(document, path));
    for (const { pos, code, message } of document.errors) {
      const problem = code === 'RESOURCE_EXHAUSTION' ? `it nests deeper than ${MAX_DEPTH} levels` : unquoted(message);
      faults.push({ source, line: lineAt(pos[0]), message: `this is not valid YAML: ${problem}` });
    }
    if (document.errors.length > 0) continue;
    try {
      const value: unknown = document.toJS({ maxAliasCount: MAX_ALIASES });
      if (nestsDeeper(value, MAX_DEPTH)) throw new Error(`it nests deeper than ${MAX_DEPTH} levels`);
      if (value !== null) documents.push({ value, lineOf });
    } catch (error) {
      faults.push({ source, line: lineOf([]), message: `this YAML cannot be used: ${unquoted(describeError(error))}` });
    }
  }
  if (faults.length > 0) throw new FaultError(faults);
  return documents;
}

/** The parser ends some messages with the offending text, which may be a secret. */
function unquoted(message: string): string {
  return message.replace(/: .*/s, '');
}

function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => nestsDeeper(child, levels - 1));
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
