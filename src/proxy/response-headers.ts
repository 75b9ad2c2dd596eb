import { HOP_BY_HOP, namedByConnection } from './header-names.js';

/** The upstream's headers without those of its connection: names and values, in turn, byte for byte. */
export function responseHeaders(raw: readonly Buffer[]): { lines: string[]; sized: boolean } {
  let lines: string[] = [];
  let length: string | undefined;
  let hopByHop: string[] | undefined;
  for (let at = 0; at < raw.length; at += 2) {
    const name = (raw[at] as Buffer).toString('latin1');
    const value = (raw[at + 1] as Buffer).toString('latin1');
    const lowerCase = name.toLowerCase();
    if (lowerCase === 'content-length') length = value;
    else if (lowerCase === 'connection') hopByHop = namedByConnection(value)?.concat(hopByHop ?? []) ?? hopByHop;
    else if (!HOP_BY_HOP.has(lowerCase)) lines.push(name, value);
  }
  if (hopByHop) lines = without(hopByHop, lines);
  // Last, because Node.js re-encodes a Content-Disposition that follows it.
  if (length !== undefined) lines.push('Content-Length', length);
  return { lines, sized: length !== undefined };
}

function without(names: readonly string[], lines: readonly string[]): string[] {
  return lines.filter((_, at) => !names.includes((lines[at - (at % 2)] as string).toLowerCase()));
}

export function pairsOf(raw: readonly (Buffer | string)[]): [name: string, value: string][] {
  const text = (at: number): string => (raw[at] as Buffer).toString('latin1');
  return Array.from({ length: raw.length / 2 }, (_, pair) => [text(pair * 2), text(pair * 2 + 1)]);
}
