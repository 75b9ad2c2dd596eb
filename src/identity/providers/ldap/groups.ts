import { AndFilter, EqualityFilter, type Filter, FilterParser, OrFilter } from 'ldapts';
import { isWithin, treeOf } from './dn.js';
import type { Query, Reader } from './reader.js';
import type { DirectoryRecord } from './record.js';
import type { GroupSettings } from './settings.js';

/** Entries asked about at once. OpenLDAP drops an anonymous connection with over 100 requests waiting. */
const BATCH = 50;

/** Finds the groups that a user is in. A group outside `baseDN` or `filter` is neither named nor followed. */
export class GroupFinder {
  readonly baseDN: string;
  /** What `namesFor` needs of the user's entry. */
  readonly userAttributes: readonly string[];
  private readonly query: Query;

  constructor(
    private readonly settings: GroupSettings,
    usersDN: string,
  ) {
    const { from, baseDN, filter, nameAttribute, nested } = settings;
    this.baseDN = baseDN ?? treeOf(usersDN);
    this.userAttributes = [from === 'memberOf' ? 'memberOf' : 'uid', 'gidNumber', 'primaryGroupID', 'objectSid'];
    this.query = {
      filter: filter ? FilterParser.parseString(filter) : undefined,
      attributes: from === 'memberOf' && nested ? [nameAttribute, 'memberOf'] : [nameAttribute],
    };
  }

  async namesFor(user: DirectoryRecord, reader: Reader): Promise<string[]> {
    const { from, nested, nameAttribute } = this.settings;
    const found = new Map<string, DirectoryRecord>();
    const asked = new Set<string>();
    const parentsOf = (members: DirectoryRecord[]): Promise<DirectoryRecord[]> =>
      from === 'memberOf' ? this.namedBy(members, asked, reader) : this.listing(members, reader);

    const byAttribute = [...primaryGroup(user), ...(from === 'search' ? equal('memberUid', user.text('uid')) : [])];
    let level = [...(await parentsOf([user])), ...(await this.matching(byAttribute, reader))];
    while (level.length > 0) {
      // Each group is followed once, which also ends a cycle.
      const fresh = level.filter((group) => !found.has(group.dn) && found.set(group.dn, group));
      level = nested ? await parentsOf(fresh) : [];
    }
    return [...new Set([...found.values()].flatMap((group) => group.text(nameAttribute) ?? []))].sort();
  }

  /** The groups that have any of these as a member. */
  private listing(members: DirectoryRecord[], reader: Reader): Promise<DirectoryRecord[]> {
    const clauses = members.flatMap(({ dn }) => [...equal('member', dn), ...equal('uniqueMember', dn)]);
    return this.matching(clauses, reader);
  }

  /** The groups in the `memberOf` of any of these, but for those already `asked` about. */
  private async namedBy(members: DirectoryRecord[], asked: Set<string>, reader: Reader): Promise<DirectoryRecord[]> {
    const dns: string[] = [];
    for (const member of members) {
      for (const dn of await reader.values(member, 'memberOf')) {
        if (!asked.has(dn) && isWithin(dn, this.baseDN)) dns.push(dn);
        asked.add(dn);
      }
    }
    return inBatches(dns, async (batch) => {
      const groups = await Promise.all(batch.map((dn) => reader.at(dn, this.query)));
      return groups.filter((group) => group !== undefined);
    });
  }

  private matching(clauses: Filter[], reader: Reader): Promise<DirectoryRecord[]> {
    const { filter, attributes } = this.query;
    return inBatches(clauses, (batch) => {
      const any = new OrFilter({ filters: batch });
      return reader.all(this.baseDN, { attributes, filter: filter ? new AndFilter({ filters: [filter, any] }) : any });
    });
  }
}

/** A user's primary group does not list them, and is not in their `memberOf`. */
function primaryGroup(user: DirectoryRecord): Filter[] {
  const posix = equal('gidNumber', user.text('gidNumber')).map(
    (number) => new AndFilter({ filters: [...equal('objectClass', 'posixGroup'), number] }),
  );
  return [...posix, ...equal('objectSid', primaryGroupSid(user))];
}

/** In Active Directory: the user's own SID, with `primaryGroupID` as its last number (MS-DTYP, section 2.4.2.2). */
function primaryGroupSid(user: DirectoryRecord): Buffer | undefined {
  const own = user.bytes('objectSid');
  const id = user.text('primaryGroupID');
  if (!own || own.length < 12 || !id) return undefined;
  const sid = Buffer.from(own);
  sid.writeUInt32LE(Number(id) >>> 0, sid.length - 4);
  return sid;
}

/** One clause, or none if there is no value. */
function equal(attribute: string, value: string | Buffer | undefined): Filter[] {
  return value === undefined ? [] : [new EqualityFilter({ attribute, value })];
}

async function inBatches<T, U>(items: T[], ask: (batch: T[]) => Promise<U[]>): Promise<U[]> {
  const answers: U[][] = [];
  for (let start = 0; start < items.length; start += BATCH) answers.push(await ask(items.slice(start, start + BATCH)));
  return answers.flat();
}
