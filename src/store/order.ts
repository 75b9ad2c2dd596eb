/** Where an object stands in a list of its kind. */
export interface Key {
  readonly namespace?: string;
  readonly name: string;
}

const SURROGATE = /[\uD800-\uDFFF]/;

/** The order of UTF-8 bytes, in which the databases sort. JavaScript's own order differs from it only at surrogates. */
function compareText(a: string, b: string): number {
  if (a === b) return 0;
  if (SURROGATE.test(a) || SURROGATE.test(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : 1;
}

export function compareKeys(a: Key, b: Key): number {
  return compareText(a.namespace ?? '', b.namespace ?? '') || compareText(a.name, b.name);
}

export function byNamespaceAndName(a: { metadata: Key }, b: { metadata: Key }): number {
  return compareKeys(a.metadata, b.metadata);
}

/** Finds the first of some sorted objects that comes after `key`, by binary search. */
export function indexAfter(sorted: readonly { metadata: Key }[], key: Key): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    const object = sorted[middle];
    if (object && compareKeys(object.metadata, key) <= 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
