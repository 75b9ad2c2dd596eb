import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { describeWith } from '../../../support/programs.js';
import { ldif, PEOPLE, person, personDN, SLAPD, SUFFIX, startSlapd } from '../../../support/slapd.js';
import { open } from './open.js';

const GUID = Buffer.from('fffe00112233445566778899aabbccdd', 'hex');
const base64url = (text) => Buffer.from(text).toString('base64url');

describeWith(SLAPD, 'signing in against OpenLDAP', () => {
  let slapd;
  const corp = (settings) => open(slapd.provider(settings));
  const searching = (query) => corp({ url: `${slapd.url}/${PEOPLE}${query}` });

  beforeAll(async () => {
    const entries = [
      person('alice', { cn: 'Alice Liddell', objectGUID: GUID, title: 'staff', description: 'shared' }),
      person('bob', { title: 'révoqué', description: 'shared' }),
      person('jo', { uid: ['jo', 'jo@corp.test'] }),
      person('张三', { mail: 'zhang@example.com' }),
      person('a*(b)\\', { dn: `cn=odd,${PEOPLE}`, cn: 'odd' }),
      ldif(`ou=deep,${PEOPLE}`, { objectClass: 'organizationalUnit', ou: 'deep' }),
      person('diver', { dn: `uid=diver,ou=deep,${PEOPLE}` }),
      person('outsider', { dn: `uid=outsider,${SUFFIX}` }),
      ...['leaver', 'mover', 'demoted', 'reused', 'windows', 'ipa'].map((uid) => person(uid, { title: 'staff' })),
    ];
    slapd = await startSlapd(entries, { settings: ['limits anonymous size=1'] });
  });

  it('searches, binds, and reads the identity from the entry', async () => {
    expect(await (await corp()).signIn('alice')).toMatchObject({
      id: 'dWlkPWFsaWNlLG91PXBlb3BsZSxkYz1leGFtcGxlLGRjPWNvbQ',
      preferredUsername: 'alice',
      fullName: 'Alice Liddell',
      email: 'alice@example.com',
      groups: [],
    });
  });

  it('refuses a wrong password, an unknown name and an entry outside the base', async () => {
    const { signIn } = await corp();
    expect(await signIn('alice', 'bob-secret')).toBeUndefined();
    expect(await signIn('nobody')).toBeUndefined();
    expect(await signIn('outsider')).toBeUndefined();
  });

  it('refuses an empty password, which this server takes for an anonymous bind', async () => {
    const { signIn } = await corp();
    expect(await signIn('alice', '')).toBeUndefined();
    expect(await signIn('alice', '\0')).toBeUndefined();
  });

  it('takes filter syntax in a name for plain text', async () => {
    const { find, signIn } = await corp();
    for (const name of ['', '*', 'ali*', 'alice)(uid=*', '*)(|(uid=alice', '\\61lice', 'alice\0x']) {
      expect(await find(name), name).toBeUndefined();
    }
    expect(await signIn('a*(b)\\')).toMatchObject({ fullName: 'odd' });
    expect(await signIn('张三')).toMatchObject({ preferredUsername: '张三' });
  });

  it('finds nobody for arbitrary text, and never calls it an outage', async () => {
    const { find } = await corp({ insecure: true });
    const unknown = async (name) => (await find(name)) === undefined;
    await fc.assert(fc.asyncProperty(fc.string({ unit: 'binary' }), unknown), { numRuns: 50 });
  });

  it('gives every spelling of a name one account and one identity', async () => {
    const { find } = await corp();
    for (const spelling of ['jo', 'JO', 'jo ', ' Jo', 'jo@corp.test']) {
      const account = await find(spelling);
      expect(account.id).toBe(personDN('jo'));
      expect(await account.verify('jo-secret')).toMatchObject({
        id: base64url(personDN('jo')),
        preferredUsername: 'jo',
      });
    }
  });

  it.each([
    ['bindDN', {}],
    ['someone who is sent one entry at most', { bindDN: '', bindPassword: undefined }],
  ])('refuses a name that two entries share, searching as %s', async (_, settings) => {
    const { find, lines } = await corp({ url: `${slapd.url}/${PEOPLE}?description`, ...settings });
    expect(await find('shared')).toBeUndefined();
    expect(lines).toMatchObject([{ msg: 'several directory entries have this name', login: 'shared' }]);
  });

  it("applies the URL's attribute, scope and filter", async () => {
    expect(await (await searching('?mail,uid')).signIn('bob@example.com', 'bob-secret')).toBeDefined();
    expect(await (await searching('?mail,uid')).find('bob')).toBeUndefined();
    expect(await (await searching('')).signIn('diver')).toBeDefined();
    expect(await (await searching('??one')).find('diver')).toBeUndefined();
    for (const filter of ['(title=staff)', 'title=staff', '(!(title=r\\c3\\a9voqu%C3%A9))']) {
      const { find } = await searching(`?uid?sub?${filter}`);
      expect([(await find('alice'))?.id, await find('bob')]).toEqual([personDN('alice'), undefined]);
    }
  });

  it('takes the first attribute with a value, in any case, and binary ids byte for byte', async () => {
    const attributes = { id: ['OBJECTguid', 'DN'], preferredUsername: ['displayName', 'MAIL'], name: [], email: [] };
    const { signIn } = await corp({ attributes });
    const alice = await signIn('alice');
    expect(alice).toMatchObject({ id: '__4AESIzRFVmd4iZqrvM3Q', preferredUsername: 'alice@example.com' });
    expect([alice.email, alice.fullName]).toEqual([undefined, undefined]);
    expect((await signIn('bob')).id).toBe(base64url(personDN('bob')));
  });

  it('tells someone whose entry has no id, but only after the right password', async () => {
    const { signIn } = await corp({ attributes: { id: ['objectGUID'] } });
    expect(await signIn('bob', 'guess')).toBeUndefined();
    await expect(signIn('bob')).rejects.toMatchObject({
      status: 403,
      reason: expect.stringContaining('attributes.id'),
    });
  });

  it('takes an entry as OpenShift writes it, and searches anonymously', async () => {
    const ldap = {
      attributes: { email: [], id: ['dn'], name: ['cn'], preferredUsername: ['uid'] },
      bindDN: '',
      bindPassword: { name: '' },
      ca: { name: '' },
      insecure: true,
      url: `${slapd.url}/${PEOPLE}?uid`,
    };
    const { signIn } = await open({ name: 'corp', mappingMethod: 'claim', type: 'LDAP', ldap });
    expect(await signIn('bob')).toMatchObject({ preferredUsername: 'bob', groups: [] });
  });

  it.each([
    ['leaver', (dn) => slapd.remove(dn)],
    ['demoted', (dn) => slapd.modify(dn, 'replace', 'title', 'former')],
    ['windows', (dn) => slapd.modify(dn, 'add', 'userAccountControl', '514')],
    ['ipa', (dn) => slapd.modify(dn, 'add', 'nsAccountLock', 'TRUE')],
    ['reused', (dn) => slapd.remove(dn).then(() => slapd.change(person('reused', { title: 'staff' })))],
  ])('no longer vouches for "%s" once the entry has changed', async (uid, change) => {
    const url = `${slapd.url}/${PEOPLE}???(title=staff)`;
    const { signIn, recheck } = await corp({ url, attributes: { id: ['entryUUID'] } });
    const identity = JSON.parse(JSON.stringify(await signIn(uid)));
    expect(await recheck(identity)).toEqual(identity);
    await change(personDN(uid));
    expect(await recheck(identity)).toBeUndefined();
  });

  it('follows an entry that moves but keeps its id', async () => {
    const { signIn, recheck } = await corp({ attributes: { id: ['entryUUID'], email: ['mail'] } });
    const identity = await signIn('mover');
    await slapd.modify(personDN('mover'), 'replace', 'mail', 'new@example.com');
    const move = `changetype: modrdn\nnewrdn: uid=mover\ndeleteoldrdn: 0\nnewsuperior: ou=deep,${PEOPLE}`;
    await slapd.change(`dn: ${personDN('mover')}\n${move}\n`);
    expect(await recheck(identity)).toMatchObject({ id: identity.id, email: 'new@example.com' });
  });

  it('spends a connection and a bind on an unknown name, as on a wrong password', async () => {
    const { decoy } = await corp({ bindDN: personDN('diver').replace(',', ',ou=deep,'), bindPassword: 'diver-secret' });
    const binds = () => slapd.log().match(/BIND dn="uid=diver.* method=/g)?.length ?? 0;
    const before = binds();
    await decoy('guess');
    await expect.poll(binds).toBe(before + 1);
  });
});
