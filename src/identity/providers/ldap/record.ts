import type { Entry } from 'ldapts';

/** An entry that a search returned. Attribute names ignore case, and `dn` reads as one more attribute. */
export class DirectoryRecord {
  readonly dn: string;
  private readonly attributes = new Map<string, Buffer[]>();

  constructor(entry: Entry) {
    this.dn = entry.dn;
    for (const [name, value] of Object.entries(entry)) {
      const values = [value].flat().map((one) => Buffer.from(one));
      // The library adds an empty list for whatever was asked for and did not come.
      if (values.length > 0) this.attributes.set(name.toLowerCase(), values);
    }
  }

  /** The first value of the first of these attributes that has one. */
  bytes(...names: readonly string[]): Buffer | undefined {
    return names.map((name) => this.attributes.get(name.toLowerCase())?.[0]).find((value) => value?.length);
  }

  text(...names: readonly string[]): string | undefined {
    return this.bytes(...names)?.toString();
  }

  /** The values that came, and where the rest start if Active Directory sent only some, as `name;range=0-1499`. */
  range(name: string): { values: string[]; next?: number } {
    const plain = name.toLowerCase();
    const key = [...this.attributes.keys()].find((key) => key.startsWith(`${plain};range=`)) ?? plain;
    const last = /;range=\d+-(\d+)$/.exec(key)?.[1];
    return { values: this.attributes.get(key)?.map(String) ?? [], next: last ? Number(last) + 1 : undefined };
  }
}
