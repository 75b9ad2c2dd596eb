import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  Parser,
} from 'yaml';

// The parser needs about a hundred times a document's size in memory, so these are checked while it reads.
export const MAX_TOKENS = 1_500_000;
const CHARACTERS_PER_TOKEN = 8;
const TOKENS_PER_COLLECTION = 4;
const MAX_DEPTH = 64;
const MAX_ALIASES = 1000;
const MAX_REPEATED_MIB = 4;

/** Ends the reading of a file. */
export class YamlRefusal extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

export type Complain = (offset: number, message: string) => void;

/** One document at a time, so that only one is in memory. `complain` may throw, to stop at too many errors. */
export function* readDocuments(text: string, maxTokens: number, complain: Complain): Generator<Document.Parsed> {
  // Its own check for repeated keys takes quadratic time, and its warnings would print the text.
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: 'error' });
  // It would otherwise keep an Error, with its stack, for every wrong token.
  const onError = (at: number | number[] | { offset: number }, _: string, message: string, warning?: boolean): void => {
    if (!warning) complain(typeof at === 'number' ? at : Array.isArray(at) ? (at[0] ?? 0) : at.offset, message);
  };
  Object.assign(composer, { onError });
  for (const token of tokensOf(text, maxTokens)) {
    if (token.type === 'error') complain(token.offset, token.message);
    else yield* composer.next(token);
  }
  yield* composer.end();
}

function* tokensOf(text: string, maxTokens: number): Generator<CST.Token> {
  const parser = new Parser();
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    count += weightOf(lexeme);
    if (count > maxTokens) {
      const limit = `a document has more than ${maxTokens.toLocaleString('en')} tokens`;
      throw new YamlRefusal(parser.offset, `${limit}; split it into smaller ones`);
    }
    // The stack also holds the document, and the value that is being read.
    if (parser.stack.length > MAX_DEPTH + 2) throw tooDeep(parser.offset);
    for (const token of parser.next(lexeme)) {
      if (token.type === 'document') count = 0;
      yield token;
    }
  }
  yield* parser.end();
}

/** Roughly in proportion to the memory that it will take. */
function weightOf(lexeme: string): number {
  if (lexeme.length === 1) return '[{-?'.includes(lexeme) ? TOKENS_PER_COLLECTION : 1;
  let weight = 1 + Math.floor(lexeme.length / CHARACTERS_PER_TOKEN);
  for (let at = lexeme.indexOf('\n'); at >= 0; at = lexeme.indexOf('\n', at + 1)) weight++;
  return weight;
}

/** The document as plain data. It complains of repeated keys, and refuses aliases that would blow it up. */
export function dataOf(document: Document.Parsed, complain: Complain, onCustomTag: (offset: number) => void): unknown {
  const sizes = new Map<string, number>();
  let [aliases, repeated] = [0, 0];
  const walk = (node: unknown): void => {
    if (!isNode(node)) return;
    const [from = 0, to = 0] = node.range ?? [];
    const repeatedBefore = repeated;
    if (isAlias(node)) {
      repeated += sizes.get(node.source) ?? 0;
      if (++aliases > MAX_ALIASES) throw new YamlRefusal(from, `a document has more than ${MAX_ALIASES} aliases`);
      if (repeated > MAX_REPEATED_MIB * 2 ** 20)
        throw new YamlRefusal(from, `its aliases repeat more than ${MAX_REPEATED_MIB} MiB`);
      return;
    }
    if (node.tag?.startsWith('!') && node.tag !== '!') onCustomTag(from);
    // An alias within its own anchor never ends.
    if (node.anchor) sizes.set(node.anchor, Infinity);
    const keys = new Set<unknown>();
    for (const item of isCollection(node) ? node.items : []) {
      if (isPair(item) && isScalar(item.key)) {
        if (keys.has(item.key.value)) complain(item.key.range?.[0] ?? from, 'Map keys must be unique');
        keys.add(item.key.value);
      }
      for (const child of isPair(item) ? [item.key, item.value] : [item]) walk(child);
    }
    if (node.anchor) sizes.set(node.anchor, to - from + repeated - repeatedBefore);
  };
  walk(document.contents);
  const value: unknown = document.toJS({ maxAliasCount: -1 });
  if (nestsDeeper(value, MAX_DEPTH)) throw tooDeep(document.range[0]);
  return value;
}

/** It also flattens strings: the parser builds quoted ones a character at a time, at 32 bytes for each. */
function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value === 'string') Number(value);
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => nestsDeeper(child, levels - 1));
}

function tooDeep(offset: number): YamlRefusal {
  return new YamlRefusal(offset, `it nests deeper than ${MAX_DEPTH} levels`);
}
