import { basename } from 'node:path';
import type { Content } from '../../settings/references.js';
import { advance, type Context, TEXT } from './context.js';
import { escaperFor } from './escape.js';
import { compileExpression, type Fields, isTrue, type Scope, type Value } from './expression.js';
import { type Branch, type Node, parseTemplate, refuse } from './syntax.js';

export type Template = (fields: Fields) => string;

type Render = (fields: Fields, dot: Value) => string;

const MAX_DEPTH = 16;
/** Stands for a printed value while the context is worked out. */
const PRINTED = '0';

/**
 * Compiles the part of Go's html/template that sign-in pages use. Each value is escaped for the place where it is
 * printed. Whatever is not supported throws a `FaultError` with its file and line, here and not while serving.
 * @returns Compiles the template of a file's name, for a page with these fields.
 */
export function compileTemplates(files: readonly Content[]): (name: string, fields: readonly string[]) => Template {
  const defined = new Map<string, Node[]>();
  for (const file of files) {
    const body = parseTemplate(file, defined);
    if (!defined.has(basename(file.origin))) defined.set(basename(file.origin), body);
  }
  return (name, fields) => {
    const render = new Compiler(defined).list(defined.get(name) ?? [], { fields, narrowed: false });
    return (values) => render(values, '');
  };
}

class Compiler {
  private context: Context = TEXT;
  private depth = 0;

  constructor(private readonly defined: ReadonlyMap<string, Node[]>) {}

  list(nodes: readonly Node[], scope: Scope): Render {
    const parts = nodes.map((node) => this.node(node, scope));
    return (fields, dot) => parts.map((part) => part(fields, dot)).join('');
  }

  private node(node: Node, scope: Scope): Render {
    if (node.type === 'text') {
      this.context = advance(this.context, node.text);
      return () => node.text;
    }
    if (node.type === 'template') return this.included(node, scope);
    if (node.type !== 'print') return this.branch(node, scope);
    // Go leaves out its own escaping where one of these does the same.
    const code = node.code.replace(/\|\s*(html|urlquery)\s*$|^(html|urlquery)\s/, '');
    const value = compileExpression(code, scope, node.place);
    const forQuery = /^urlquery\s|urlquery\s*$/.test(node.code) && this.context.in === 'value';
    const escaper = escaperFor(forQuery ? advance(this.context, '?') : this.context);
    if (typeof escaper === 'string') return refuse(node.place, `Postern cannot safely print a value in ${escaper}`);
    this.context = advance(this.context, PRINTED);
    return (fields, dot) => escaper(value(fields, dot));
  }

  private branch({ type, code, place, body, otherwise }: Branch, scope: Scope): Render {
    const condition = compileExpression(code, scope, place);
    const before = this.context;
    const yes = this.list(body, type === 'with' ? { ...scope, narrowed: true } : scope);
    const afterYes = this.context;
    this.context = before;
    const no = this.list(otherwise, scope);
    if (kindOf(afterYes) !== kindOf(this.context)) refuse(place, 'the branches end in different parts of the markup');
    // Of a path and a query, the query has the stricter escaping.
    if (afterYes.in === 'value' && /[?#]/.test(afterYes.sofar)) this.context = afterYes;
    return (fields, dot) => {
      const value = condition(fields, dot);
      return isTrue(value) ? yes(fields, type === 'with' ? value : dot) : no(fields, dot);
    };
  }

  private included({ name, code, place }: Node & { type: 'template' }, scope: Scope): Render {
    const nodes = this.defined.get(name) ?? refuse(place, `no template is called "${name}"`);
    if (!['', '.', '$'].includes(code)) refuse(place, 'Postern can pass only "." to a template');
    if (++this.depth > MAX_DEPTH) refuse(place, 'templates include each other without end');
    const render = this.list(nodes, code === '$' ? { ...scope, narrowed: false } : scope);
    this.depth--;
    return render;
  }
}

/** Two contexts of one kind end at the same character, and escape alike. */
function kindOf(context: Context): string {
  const escaper = escaperFor(context);
  const isScript = context.in === 'raw' || (context.in === 'value' && context.name.startsWith('on'));
  const sample = isScript && typeof escaper !== 'string' && escaper('0');
  return JSON.stringify({ ...context, sofar: sample });
}
