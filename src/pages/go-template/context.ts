/** Where in a page some output has left the browser's parser. */
export type Context =
  | { readonly in: 'text' | 'comment' }
  /** Between a tag's attributes. */
  | { readonly in: 'tag'; readonly element: string }
  /** `quote` is empty if the value has none. `sofar` is what the value or the element holds up to here. */
  | {
      readonly in: 'value';
      readonly element: string;
      readonly name: string;
      readonly quote: string;
      readonly sofar: string;
    }
  /** An element that holds no tags. */
  | { readonly in: 'raw'; readonly element: string; readonly sofar: string };

export const TEXT: Context = { in: 'text' };

const RAW_ELEMENTS = ['script', 'style', 'title', 'textarea'];

/** The context after `text`. */
export function advance(start: Context, text: string): Context {
  let [context, rest] = [start, text];
  while (rest !== '') [context, rest] = step(context, rest);
  return context;
}

function step(context: Context, text: string): [Context, string] {
  const past = (match: RegExpExecArray): string => text.slice(match.index + match[0].length);
  switch (context.in) {
    case 'text': {
      const open = /<!--|<(\/?[a-z][^\s/>]*)|<\/?$/i.exec(text);
      if (!open) return [context, ''];
      return [
        open[0] === '<!--' ? { in: 'comment' } : { in: 'tag', element: open[1]?.toLowerCase() ?? '' },
        past(open),
      ];
    }
    case 'comment': {
      const end = /--!?>/.exec(text);
      return end ? [TEXT, past(end)] : [context, ''];
    }
    case 'tag': {
      const { element } = context;
      const next = />|([^\s"'>/=]*)\s*=\s*(["']?)/.exec(text);
      if (!next) return [context, ''];
      const [whole, name = '', quote = ''] = next;
      if (whole !== '>') return [{ in: 'value', element, name: name.toLowerCase(), quote, sofar: '' }, past(next)];
      return [RAW_ELEMENTS.includes(element) ? { in: 'raw', element, sofar: '' } : TEXT, past(next)];
    }
    case 'value': {
      const end = context.quote ? text.indexOf(context.quote) : text.search(/[\s>]/);
      if (end < 0) return [{ ...context, sofar: context.sofar + text }, ''];
      return [{ in: 'tag', element: context.element }, text.slice(end + context.quote.length)];
    }
    case 'raw': {
      const end = new RegExp(`</${context.element}(?=[\\s/>])`, 'i').exec(text);
      return end ? [{ in: 'tag', element: '' }, past(end)] : [{ ...context, sofar: context.sofar + text }, ''];
    }
  }
}
