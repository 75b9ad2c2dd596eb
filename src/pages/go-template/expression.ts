import { didYouMean } from '../../faults/suggest.js';
import { type Place, refuse } from './syntax.js';

/** `html` is the operator's own, and is not escaped between tags. */
export type Value = string | boolean | { readonly html: string };
export type Fields = Readonly<Record<string, Value>>;

/** @param dot What `{{with}}` has chosen. */
type Expression = (fields: Fields, dot: Value) => Value;

export interface Scope {
  readonly fields: readonly string[];
  /** Whether `.` is a value, as inside `{{with}}`, rather than the page's fields. */
  readonly narrowed: boolean;
}

export const textOf = (value: Value): string => (typeof value === 'object' ? value.html : String(value));
export const isTrue = (value: Value): boolean => value !== false && textOf(value) !== '';

const FUNCTIONS = new Map<string, { readonly least: number; call(first: Value, ...rest: Value[]): Value }>([
  ['eq', { least: 2, call: (first, ...rest) => rest.some((other) => textOf(other) === textOf(first)) }],
  ['ne', { least: 2, call: (first, other = '') => textOf(first) !== textOf(other) }],
  ['not', { least: 1, call: (first) => !isTrue(first) }],
  ['and', { least: 1, call: (...all) => all.find((value) => !isTrue(value)) ?? all.at(-1) ?? false }],
  ['or', { least: 1, call: (...all) => all.find(isTrue) ?? all.at(-1) ?? false }],
  ['print', { least: 1, call: (...all) => all.map(textOf).join('') }],
]);

/** A pipeline of fields, quoted texts and the functions above, with parentheses. */
export function compileExpression(code: string, scope: Scope, place: Place): Expression {
  const words: string[] = code.match(/"(?:[^"\\]|\\.)*"|`[^`]*`|[()|]|[^\s()|]+/g) ?? [];
  const operand = (word: string): Expression => {
    if (word !== '(') return termOf(word, scope, place);
    const inner = pipeline();
    return words.shift() === ')' ? inner : refuse(place, 'a parenthesis is never closed');
  };
  const command = (piped: Expression[]): Expression => {
    const name = words[0] ?? '';
    const known = FUNCTIONS.get(name);
    if (known) words.shift();
    const operands: Expression[] = [];
    while (words[0] !== undefined && words[0] !== '|' && words[0] !== ')') operands.push(operand(words.shift() ?? ''));
    const [first, ...rest] = [...operands, ...piped];
    if (!first || rest.length + 1 < (known?.least ?? 1)) return refuse(place, 'a value is missing');
    if (!known) return rest.length === 0 ? first : refuse(place, `${name} is not a function`);
    return (fields, dot) => known.call(first(fields, dot), ...rest.map((each) => each(fields, dot)));
  };
  const pipeline = (): Expression => {
    let result = command([]);
    while (words[0] === '|' && words.shift()) result = command([result]);
    return result;
  };
  const whole = pipeline();
  return words.length === 0 ? whole : refuse(place, 'a parenthesis closes nothing');
}

function termOf(word: string, { fields, narrowed }: Scope, place: Place): Expression {
  if (word === '.' && narrowed) return (_, dot) => dot;
  const [, root, name] = /^(\$?)\.(\w+)$/.exec(word) ?? [];
  if (name === undefined) {
    const constant = constantOf(word, place);
    return () => constant;
  }
  if (narrowed && !root) return refuse(place, `the fields are out of reach here; write $.${name}`);
  if (fields.includes(name)) return (given) => given[name] ?? '';
  return refuse(place, `this page has no field ${name}${didYouMean(name, fields) || `; it has ${fields.join(', ')}`}`);
}

function constantOf(word: string, place: Place): Value {
  if (word === 'true' || word === 'false') return word === 'true';
  if (word[0] === '`') return word.slice(1, -1);
  if (/^"(?:[^\\\p{Cc}]|\\["\\nrt])*"$/u.test(word)) return JSON.parse(word) as string;
  const known = [...FUNCTIONS.keys()].join(', ');
  return refuse(place, `Postern does not support ${word}; it knows fields, quoted text and ${known}`);
}
