import { AndFilter, EqualityFilter, type Filter, FilterParser } from 'ldapts';
import type { Logger } from 'pino';
import type { Identity } from '../../provider.js';
import type { Reader } from './reader.js';
import type { DirectoryRecord } from './record.js';
import type { AttributeSettings, LdapSettings } from './settings.js';
import type { LdapUrl } from './url.js';

/** How each server marks an account that an administrator has switched off. A lock that guessing can cause is not. */
const DISABLED: Readonly<Record<string, (value: string) => boolean>> = {
  userAccountControl: (flags) => (Number(flags) & 2) !== 0,
  nsAccountLock: (locked) => locked.toLowerCase() === 'true',
  pwdAccountLockedTime: (time) => time === '000001010000Z',
};

/** Finds a person's entry by the name that they typed, and reads who they are from it. */
export class People {
  private readonly url: LdapUrl;
  private readonly filter: Filter;
  private readonly mapping: AttributeSettings;
  private readonly attributes: readonly string[];

  /** @param alsoRead Attributes that others need of the entry. */
  constructor(
    { url, attributes }: LdapSettings,
    alsoRead: readonly string[],
    private readonly log: Logger,
  ) {
    const given = attributes ?? { id: [], preferredUsername: [url.attribute], name: ['cn'], email: ['mail'] };
    this.url = url;
    this.filter = FilterParser.parseString(url.filter);
    this.mapping = { ...given, id: given.id.length > 0 ? given.id : ['dn'] };
    this.attributes = [...Object.values(this.mapping).flat(), ...Object.keys(DISABLED), ...alsoRead];
  }

  async find(login: string, reader: Reader): Promise<DirectoryRecord | undefined> {
    const { baseDN, scope, attribute } = this.url;
    const filter = new AndFilter({ filters: [this.filter, new EqualityFilter({ attribute, value: login })] });
    const found = await reader.one(baseDN, scope, { filter, attributes: this.attributes });
    if (found === 'several') this.log.warn({ attribute, login }, 'several directory entries have this name');
    if (typeof found === 'string') return undefined;
    if (!Object.entries(DISABLED).some(([name, says]) => says(found.text(name) ?? ''))) return found;
    this.log.info({ dn: found.dn }, 'the account is disabled in the directory');
    return undefined;
  }

  /** Nothing if the entry has no id. */
  describe(person: DirectoryRecord): Omit<Identity, 'groups'> | undefined {
    const { id, preferredUsername, name, email } = this.mapping;
    const bytes = person.bytes(...id);
    if (!bytes) return undefined;
    return {
      id: bytes.toString('base64url'),
      preferredUsername: person.text(...preferredUsername),
      fullName: person.text(...name),
      email: person.text(...email),
    };
  }
}
