/** The parts of a distinguished name (RFC 4514), as written. */
function parts(dn: string): string[] {
  return dn.match(/(\\.|[^\\,])+/gs) ?? [];
}

/** One spelling for parts that differ only in case, spacing or the way that a character is escaped. */
function comparable(part: string): string {
  return part
    .replace(/\s*=\s*/, '=')
    .replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_, hex: string | undefined, character: string) =>
      hex ? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString() : character,
    )
    .trim()
    .toLowerCase();
}

export function isWithin(dn: string, base: string): boolean {
  const upwards = parts(dn).map(comparable).reverse();
  return parts(base)
    .map(comparable)
    .reverse()
    .every((part, depth) => part === upwards[depth]);
}

/** The top of the tree that `dn` is in: its `dc=` parts, or else what starts at its `o=`. */
export function treeOf(dn: string): string {
  const all = parts(dn);
  const top = [/^\s*dc\s*=/i, /^\s*o\s*=/i].map((kind) => all.findIndex((part) => kind.test(part)));
  return all
    .slice(top.find((index) => index >= 0) ?? 0)
    .join(',')
    .trim();
}
