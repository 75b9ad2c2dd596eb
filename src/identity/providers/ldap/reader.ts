import { type Client, type Filter, ResultCodeError, type SearchOptions, type SearchResult } from 'ldapts';
import { step } from './connection.js';
import { DirectoryRecord } from './record.js';
import type { Scope } from './url.js';

const PAGE_SIZE = 500;
const SIZE_LIMIT_EXCEEDED = 4;
const REFERRAL = 10;
const NO_SUCH_OBJECT = 32;

/** Filters are objects, never text, so no value in one can be taken for syntax. */
export interface Query {
  readonly filter?: Filter;
  readonly attributes: readonly string[];
}

/** The searches that Postern makes, over one bound connection. Aliases and referrals are not followed. */
export class Reader {
  constructor(private readonly client: Client) {}

  /** The only entry that matches. */
  async one(base: string, scope: Scope, query: Query): Promise<DirectoryRecord | 'none' | 'several'> {
    // No limit is asked for, since the library would then hide that the server's own cut the answer to one entry.
    const found = await this.search(base, query, { scope }, [SIZE_LIMIT_EXCEEDED]);
    return !found || found.length > 1 ? 'several' : (found[0] ?? 'none');
  }

  /** Every match below `base`. If the server will not send them all, that is an error. */
  async all(base: string, query: Query): Promise<DirectoryRecord[]> {
    return (await this.search(base, query, { scope: 'sub', paged: { pageSize: PAGE_SIZE } })) ?? [];
  }

  /** The entry at `dn`, if this server shows it and it matches. */
  async at(dn: string, query: Query): Promise<DirectoryRecord | undefined> {
    return (await this.search(dn, query, { scope: 'base' }, [NO_SUCH_OBJECT, REFERRAL]))?.[0];
  }

  /** Every value of an attribute that `record` was asked for, with any ranges that did not come at first. */
  async values(record: DirectoryRecord, name: string): Promise<string[]> {
    let { values, next } = record.range(name);
    while (next !== undefined) {
      const more = (await this.at(record.dn, { attributes: [`${name};range=${next}-*`] }))?.range(name);
      if (!more || (more.next ?? Infinity) <= next)
        throw new Error(`the ${name} of ${record.dn} breaks off at ${next}`);
      values = values.concat(more.values);
      next = more.next;
    }
    return values;
  }

  /** Nothing if the server answers with one of the `expected` result codes. */
  private async search(
    base: string,
    query: Query,
    options: SearchOptions,
    expected: readonly number[] = [],
  ): Promise<DirectoryRecord[] | undefined> {
    // "1.1" asks for no attribute (RFC 4511, section 4.5.1.8), where an empty list would ask for all.
    const attributes = [...new Set(query.attributes.map((name) => (name.toLowerCase() === 'dn' ? '1.1' : name)))];
    const answer: Promise<SearchResult | undefined> = this.client
      .search(base, {
        ...options,
        filter: query.filter,
        attributes,
        explicitBufferAttributes: attributes,
        timeLimit: 0,
      })
      .catch((error: unknown) => {
        if (error instanceof ResultCodeError && expected.includes(error.code)) return undefined;
        throw error;
      });
    return (await step(`the search of "${base}"`, answer))?.searchEntries.map((entry) => new DirectoryRecord(entry));
  }
}
