import { HOP_BY_HOP, namedByConnection } from './header-names.js';

/**
 * The upstream's headers without those of its connection: names and values, in turn, byte for byte.
 * @param own Postern's, which come first.
 */
export function responseHeaders(
  status: number,
  received: readonly string[],
  own: readonly string[] = [],
): { lines: string[]; sized: boolean } {
  let lines = own.slice();
  let length: string | undefined;
  let hopByHop: string[] | undefined;
  for (let at = 0; at < received.length; at += 2) {
    const name = received[at] as string;
    const value = received[at + 1] as string;
    const lowerCase = name.toLowerCase();
    if (lowerCase === 'content-length') length = value;
    else if (lowerCase === 'connection') hopByHop = namedByConnection(value)?.concat(hopByHop ?? []) ?? hopByHop;
    else if (!HOP_BY_HOP.has(lowerCase)) lines.push(name, value);
  }
  if (hopByHop) lines = [...own, ...without(hopByHop, lines.slice(own.length))];
  // RFC 9110 section 8.6 forbids it in these. It comes last, as Node.js re-encodes a Content-Disposition after it.
  const mayHaveLength = status >= 200 && status !== 204;
  if (length !== undefined && mayHaveLength) lines.push('Content-Length', length);
  return { lines, sized: length !== undefined };
}

function without(names: readonly string[], lines: readonly string[]): string[] {
  return lines.filter((_, at) => !names.includes((lines[at - (at % 2)] as string).toLowerCase()));
}

export function pairsOf(lines: readonly string[]): [name: string, value: string][] {
  const text = (at: number): string => lines[at] as string;
  return Array.from({ length: lines.length / 2 }, (_, pair) => [text(pair * 2), text(pair * 2 + 1)]);
}
