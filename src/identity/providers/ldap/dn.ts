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

/** The organisation or domain that `dn` is in: all from its first `o=` or `dc=` on. */
export function treeOf(dn: string): string {
  const all = parts(dn);
  const top = all.findIndex((part) => /^\s*(o|dc)\s*=/i.test(part));
  return all.slice(Math.max(top, 0)).join(',').trim();
}
