import type { Context } from './context.js';
import { textOf, type Value } from './expression.js';

type Escaper = (value: Value) => string;

const URL_ATTRIBUTE = /^(action|formaction|href|cite|data|poster|background|manifest|ping)$|:href$|src|ur[il]/;
/** Their values are markup, styles or instructions, in which no escaping makes a visitor's text harmless. */
const UNSAFE_ATTRIBUTE = /^(style|srcdoc|srcset|http-equiv|)$/;
/** What Go prints in place of an address with an unsafe scheme. */
const UNSAFE_URL = '#ZgotmplZ';

const entity = (character: string): string => `&#${character.charCodeAt(0)};`;
const inHtml = (text: string): string => text.replace(/[&<>"'\0]/g, entity);
const percent = (text: string): string => Buffer.from(text).toString('hex').replace(/../g, '%$&');
const inString = (text: string): string =>
  text.replace(/[^\w .,:;=?!@#%-]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** How a value is made harmless in `context`, or else the name of a place where it cannot be. */
export function escaperFor(context: Context): Escaper | string {
  switch (context.in) {
    case 'text':
      return (value) => (typeof value === 'object' ? value.html : inHtml(textOf(value)));
    case 'comment':
      return () => '';
    case 'tag':
      return "a tag, outside an attribute's value";
    case 'raw':
      if (context.element === 'script') return scriptEscaper(context.sofar);
      return context.element === 'style' ? 'a style sheet' : (value) => inHtml(textOf(value));
    case 'value': {
      const inner = valueEscaper(context);
      if (typeof inner === 'string') return inner;
      if (context.quote) return (value) => inHtml(inner(value));
      // Were it empty, the next attribute would become the value.
      return (value) => inner(value).replace(/[\s&<>"'`=\0]/g, entity) || (context.sofar ? '' : 'ZgotmplZ');
    }
  }
}

function valueEscaper({ element, name, sofar }: Context & { in: 'value' }): Escaper | string {
  if (UNSAFE_ATTRIBUTE.test(name)) return `the attribute "${name}"`;
  if (name.startsWith('on'))
    return sofar.includes('&') ? 'an event handler that holds an entity' : scriptEscaper(sofar);
  const refresh = element === 'meta' && name === 'content' && /^\s*\d+\s*[;,]/.test(sofar);
  if (!refresh && !URL_ATTRIBUTE.test(name)) return textOf;
  if (/^\s*(javascript|data):/i.test(sofar)) return 'a javascript: or data: address';
  if (/[?#]/.test(sofar)) return (value) => textOf(value).replace(/[^\w.~-]+/g, percent);
  return (value) => {
    const scheme = /^([^/?#]*):/.exec(textOf(value))?.[1];
    if (scheme !== undefined && !/^(https?|mailto)$/i.test(scheme)) return UNSAFE_URL;
    return textOf(value).replace(/[^\w.~!#$&*+,/:;=?@[\]%-]+/g, percent);
  };
}

function scriptEscaper(script: string): Escaper | string {
  const finished = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\]|\\.)*`|\/\/[^\n]*\n|\/\*.*?\*\//s;
  const pattern = /(?<=(?:^|[(,=:[!&|?{;]|return)\s*)\/(?![/*])(?:[^/\\\n[]|\\.|\[[^\]\n]*\])+\//;
  const next = new RegExp(`${finished.source}|${pattern.source}|(["'\`]|/[/*])`, 'gs');
  const open = [...script.matchAll(next)].find((match) => match[1])?.[1];
  if (open === '`') return 'a template literal';
  if (open?.startsWith('/')) return () => '';
  // Both forms escape every quote, slash and bracket, so a mistake about the context cannot let a value out of it.
  if (open) return (value) => inString(textOf(value));
  return (value) => (typeof value === 'boolean' ? ` ${value} ` : `"${inString(textOf(value))}"`);
}
