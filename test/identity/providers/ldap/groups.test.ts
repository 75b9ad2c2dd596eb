import { beforeAll, describe, expect, it } from 'vitest';
import { Outage } from '../../../../src/faults/outage.js';
import { describeWith } from '../../../support/programs.js';
import { GROUPS, group, groupDN, ldif, person, personDN, SLAPD, SUFFIX, startSlapd } from '../../../support/slapd.js';
import { open } from './open.js';

const DOE = `cn=Doe\\, Jo (ext)*,ou=people,${SUFFIX}`;
const ODD_GROUP = `cn=R&D\\, (Zürich),${GROUPS}`;
const ROGUE = `cn=admins,ou=people,${SUFFIX}`;
const MANY = Array.from({ length: 1000 }, (_, index) => `team-${String(index).padStart(4, '0')}`);
/** S-1-5-21-1-2-3-<rid>, with the last number in hex, lowest byte first. */
const sid = (rid) => Buffer.from(`010500000000000515000000010000000200000003000000${rid}`, 'hex');

// Membership is written both ways, as a server with memberOf keeps it.
const ENTRIES = [
  person('alice', { memberOf: [groupDN('dev'), ROGUE, groupDN('deleted')] }),
  group('dev', [personDN('alice')], { memberOf: groupDN('engineering'), description: 'Developers' }),
  group('engineering', [groupDN('dev'), groupDN('staff')], { memberOf: groupDN('staff') }),
  group('staff', [groupDN('engineering')], { memberOf: groupDN('engineering') }),
  group('admins', [personDN('alice')], { dn: ROGUE }),
  person('doe', { dn: DOE, cn: 'Doe, Jo (ext)*', memberOf: ODD_GROUP }),
  group('R&D, (Zürich)', [DOE], { dn: ODD_GROUP, memberOf: groupDN('labs') }),
  group('labs', [ODD_GROUP]),
  person('posix', { gidNumber: '100' }),
  ldif(groupDN('users'), { objectClass: 'posixGroup', cn: 'users', gidNumber: '100' }),
  person('lookalike', { dn: groupDN('lookalike'), gidNumber: '100' }),
  person('unix'),
  ldif(groupDN('wheel'), { objectClass: 'posixGroup', cn: 'wheel', gidNumber: '10', memberUid: 'unix' }),
  ldif(groupDN('unique'), { objectClass: 'groupOfUniqueNames', cn: 'unique', uniqueMember: personDN('unix') }),
  person('windows', { objectSid: sid('51040000'), primaryGroupID: '513' }),
  group('Domain Users', [SUFFIX], { objectSid: sid('01020000'), memberOf: groupDN('printing') }),
  group('Domain Admins', [SUFFIX], { objectSid: sid('00020000') }),
  group('printing', [groupDN('Domain Users')]),
  person('busy', { memberOf: MANY.map(groupDN) }),
  ...MANY.map((cn) => group(cn, [personDN('busy')])),
];

describeWith(SLAPD, 'groups in OpenLDAP', () => {
  let slapd;
  const groupsOf = async (uid, groups, settings = {}) => {
    const { signIn } = await open(slapd.provider({ groups: { baseDN: GROUPS, ...groups }, ...settings }));
    return (await signIn(uid)).groups;
  };

  beforeAll(async () => {
    slapd = await startSlapd(ENTRIES, { settings: ['limits anonymous size=500 size.prtotal=500'] });
  });

  describe.each(['search', 'memberOf'])('from %s', (from) => {
    it('follows nesting, and comes out of a cycle', async () => {
      expect(await groupsOf('alice', { from })).toEqual(['dev', 'engineering', 'staff']);
      expect(await groupsOf('alice', { from, nested: false })).toEqual(['dev']);
    });

    it('looks through the whole tree unless given a base, however that is spelt', async () => {
      expect(await groupsOf('alice', { from, baseDN: undefined })).toContain('admins');
      expect(await groupsOf('alice', { from, baseDN: 'OU=Groups, DC=Example, DC=com' })).toHaveLength(3);
    });

    it('neither names nor follows a group outside the filter', async () => {
      expect(await groupsOf('alice', { from, filter: '(!(cn=engineering))' })).toEqual(['dev']);
    });

    it('names groups by any attribute, or by DN', async () => {
      expect(await groupsOf('alice', { from, nameAttribute: 'DESCRIPTION' })).toEqual(['Developers']);
      expect(await groupsOf('alice', { from, nameAttribute: 'dn', nested: false })).toEqual([groupDN('dev')]);
    });

    it('copes with commas, brackets and stars in DNs', async () => {
      expect(await groupsOf('doe', { from })).toEqual(['R&D, (Zürich)', 'labs']);
    });

    it('includes the primary group, by gidNumber or primaryGroupID, and the groups that it is in', async () => {
      expect(await groupsOf('posix', { from })).toEqual(['users']);
      expect(await groupsOf('windows', { from })).toEqual(['Domain Users', 'printing']);
    });

    it('finds all of 1,000 groups', async () => {
      expect(await groupsOf('busy', { from }, { timeout: '50s' })).toEqual(MANY);
    });
  });

  it('finds groups that list a user by uniqueMember or memberUid', async () => {
    expect(await groupsOf('unix', {})).toEqual(['unique', 'wheel']);
  });

  it('reads none unless asked to', async () => {
    expect(await groupsOf('alice', {}, { groups: undefined })).toEqual([]);
  });

  it('fails, rather than give some of the groups, when the server will not send them all', async () => {
    const error = await groupsOf('busy', {}, { bindDN: '', bindPassword: undefined }).catch((error) => error);
    expect(error).toBeInstanceOf(Outage);
    expect(error.cause.message).toContain(`the search of "${GROUPS}" failed: SizeLimitExceeded`);
  });

  it('sees a change of membership when it checks again', async () => {
    const { signIn, recheck } = await open(slapd.provider());
    const identity = await signIn('unix');
    await slapd.modify(groupDN('wheel'), 'delete', 'memberUid', 'unix');
    expect([identity.groups, (await recheck(identity)).groups]).toEqual([['unique', 'wheel'], ['unique']]);
  });
});
