import type { Logger } from 'pino';
import { Refusal } from '../../../http/refusal.js';
import type { Identity, PasswordProvider } from '../../provider.js';
import { Directory } from './directory.js';
import { GroupFinder } from './groups.js';
import { People } from './people.js';
import type { DirectoryRecord } from './record.js';
import type { LdapSettings } from './settings.js';

const ADVICE = {
  expired: 'Your password has expired. Change it, then sign in again.',
  locked: 'The directory does not let this account sign in. Ask your administrator whether it is locked.',
  incomplete: 'Your entry in the directory is incomplete. Ask your administrator to check it.',
};

export function ldapProvider(settings: LdapSettings, log: Logger): PasswordProvider {
  const directory = new Directory(settings);
  const finder = settings.groups && new GroupFinder(settings.groups, settings.url.baseDN);
  const people = new People(settings, finder?.userAttributes ?? [], log);

  async function verify(login: string, person: DirectoryRecord, password: string): Promise<Identity | undefined> {
    const verdict = await directory.checkPassword(person.dn, password);
    if (verdict === 'wrong') return undefined;
    if (verdict !== 'right') throw new Refusal('sign_in_refused', ADVICE[verdict], `${person.dn} is ${verdict}`);
    const who = people.describe(person);
    if (!who) throw new Refusal('sign_in_refused', ADVICE.incomplete, `${person.dn} has none of attributes.id`);
    // Read as bindDN and not as the user, so that a later check sees the same groups.
    const groups = finder ? await directory.read((reader) => finder.namesFor(person, reader)) : [];
    return { ...who, groups, memo: { login } };
  }

  return {
    shape: 'password',

    async find(login) {
      if (login === '') return undefined;
      const person = await directory.read((reader) => people.find(login, reader));
      return person && { id: person.dn, verify: (password) => verify(login, person, password) };
    },

    // A wrong password costs one more connection and bind than an unknown name would.
    decoy: () => directory.read(async () => {}),

    // The search of the sign-in is made again, so the URL's base, scope and filter all still apply.
    recheck: ({ id, memo }) =>
      directory.read(async (reader) => {
        const person = memo?.login ? await people.find(memo.login, reader) : undefined;
        const who = person && people.describe(person);
        if (!person || who?.id !== id) return undefined;
        return { ...who, groups: (await finder?.namesFor(person, reader)) ?? [], memo };
      }),

    probe: () =>
      directory.read(async (reader) => {
        for (const dn of [settings.url.baseDN, ...(finder ? [finder.baseDN] : [])]) {
          if (await reader.at(dn, { attributes: ['dn'] })) continue;
          throw new Error(`"${dn}" does not exist, or ${settings.bindDN || 'an anonymous user'} may not read it`);
        }
      }),
  };
}
