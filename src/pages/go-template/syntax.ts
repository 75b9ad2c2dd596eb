import { FaultError } from '../../faults/fault.js';
import type { Content } from '../../settings/references.js';

export interface Place {
  readonly source: string;
  readonly line: number;
}

export type Node =
  | { readonly type: 'text'; readonly text: string }
  | { readonly type: 'print'; readonly place: Place; readonly code: string }
  | { readonly type: 'template'; readonly place: Place; readonly name: string; readonly code: string }
  | Branch;

export interface Branch {
  readonly type: 'if' | 'with';
  readonly place: Place;
  readonly code: string;
  readonly body: Node[];
  readonly otherwise: Node[];
}

type Token = string | { readonly place: Place; readonly keyword: string; readonly code: string };

const ACTION = /\{\{(-\s)?\s*(\/\*.*?\*\/|(?:"(?:[^"\\\n]|\\.)*"|`[^`]*`|[^"`])*?)(\s-)?\}\}/sy;
const KEYWORD = /^(?:(if|else|end|with|define|template|block|range|break|continue)\b)?\s*(.*)$/s;

export function refuse(place: Place, message: string): never {
  throw new FaultError([{ ...place, message }]);
}

/** The body of a file. The templates that it defines are added to `defined`. */
export function parseTemplate(file: Content, defined: Map<string, Node[]>): Node[] {
  const tokens = tokensOf(file);
  const until = (opened?: Place): { nodes: Node[]; ending?: Exclude<Token, string> } => {
    const nodes: Node[] = [];
    for (let token = tokens.shift(); token !== undefined; token = tokens.shift()) {
      if (typeof token === 'string') nodes.push({ type: 'text', text: token });
      else if (token.keyword !== 'end' && token.keyword !== 'else') nodes.push(...nodesOf(token));
      else return opened ? { nodes, ending: token } : refuse(token.place, `this {{${token.keyword}}} closes nothing`);
    }
    return opened ? refuse(opened, 'this action has no {{end}}') : { nodes };
  };
  const untilEnd = (opened: Place): Node[] => {
    const { nodes, ending } = until(opened);
    return ending?.keyword === 'end' ? nodes : refuse(ending?.place ?? opened, 'expected {{end}}');
  };
  const nodesOf = ({ place, keyword, code }: Exclude<Token, string>): Node[] => {
    if (keyword === '') return [{ type: 'print', place, code }];
    if (keyword === 'if' || keyword === 'with') {
      const { nodes: body, ending } = until(place);
      const rest =
        ending?.keyword === 'else' && (ending.code ? nodesOf(actionOf(ending.place, ending.code)) : untilEnd(place));
      return [{ type: keyword, place, code, body, otherwise: rest || [] }];
    }
    if (!['define', 'template', 'block'].includes(keyword))
      return refuse(place, `Postern does not support {{${keyword}}}`);
    const [, name, argument = ''] = /^"([^"]*)"\s*(.*)$/s.exec(code) ?? [];
    if (name === undefined) return refuse(place, `{{${keyword}}} needs a name in double quotes`);
    if (keyword !== 'template') defined.set(name, untilEnd(place));
    return keyword === 'define' ? [] : [{ type: 'template', place, name, code: argument }];
  };
  return until().nodes;
}

function actionOf(place: Place, text: string): Exclude<Token, string> {
  const [, keyword = '', code = ''] = KEYWORD.exec(text.trim()) ?? [];
  return { place, keyword, code };
}

function tokensOf({ text, origin: source }: Content): Token[] {
  const tokens: Token[] = [];
  let from = 0;
  for (let open = text.indexOf('{{'); open >= 0; open = text.indexOf('{{', from)) {
    const place = { source, line: text.slice(0, open).split('\n').length };
    ACTION.lastIndex = open;
    const [whole, trimsLeft, inside = '', trimsRight] = ACTION.exec(text) ?? refuse(place, 'this {{ is never closed');
    tokens.push(trimsLeft ? text.slice(from, open).trimEnd() : text.slice(from, open));
    if (!inside.startsWith('/*')) tokens.push(actionOf(place, inside));
    from = open + whole.length;
    if (trimsRight) from = text.length - text.slice(from).trimStart().length;
  }
  return [...tokens, text.slice(from)];
}
