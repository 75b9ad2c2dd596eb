const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\p{Cc}]/gu;

/** The ways in which two names can differ and still look alike, each with the step that removes the difference. */
const DIFFERENCES: readonly [string, (name: string) => string][] = [
  ['invisible characters', (name) => name.replace(INVISIBLE, '')],
  ['spaces at the start or end', (name) => name.trim()],
  ['Unicode normalisation', (name) => name.normalize('NFKD')],
  ['case', (name) => name.toLowerCase().toUpperCase()],
];

/** The same text for all names that look alike. It serves hints only: access is always decided by the exact name. */
export function foldName(name: string, keep?: string): string {
  let folded = name;
  for (const [difference, remove] of DIFFERENCES) if (difference !== keep) folded = remove(folded);
  return folded;
}

export function looksAlike(a: string, b: string): boolean {
  return a !== b && foldName(a) === foldName(b);
}

/** Such as `"Alice", which differs from "alice" only by case`. The names must look alike. */
export function describeDifference(written: string, actual: string): string {
  const all = DIFFERENCES.map(([difference]) => difference);
  const needed = all.filter((difference) => foldName(written, difference) !== foldName(actual, difference));
  // A tab at the end is both invisible and a space, so either step alone removes it.
  const differences = needed.length > 0 ? needed.join(' and ') : 'invisible characters';
  const show = differences === 'case' ? JSON.stringify : withCodePoints;
  return `${show(written)}, which differs from ${show(actual)} only by ${differences}`;
}

/** Spells out all that is not ASCII, since the two names would otherwise be shown alike. */
function withCodePoints(name: string): string {
  const spell = (character: string): string => {
    const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return `<U+${hex.padStart(4, '0')}>`;
  };
  return JSON.stringify(name.replace(/[^ -~]/gu, spell));
}
