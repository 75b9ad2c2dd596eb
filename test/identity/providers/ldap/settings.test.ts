import { describe, expect, it } from 'vitest';
import { isWithin, treeOf } from '../../../../src/identity/providers/ldap/dn.js';
import { ldapEntry } from '../../../../src/identity/providers/ldap/entry.js';
import { parseLdapUrl } from '../../../../src/identity/providers/ldap/url.js';
import { parseSetting } from '../../../support/settings.js';

describe('an LDAP URL', () => {
  it("has OpenShift's defaults", () => {
    const defaults = { host: 'localhost', baseDN: '', attribute: 'uid', scope: 'sub', filter: '(objectClass=*)' };
    expect(parseLdapUrl('ldap://')).toEqual({ ...defaults, ldaps: false, port: 389 });
    expect(parseLdapUrl('ldaps:///???')).toEqual({ ...defaults, ldaps: true, port: 636 });
  });

  it.each([
    [
      'ldap://h/o=Acme?cn,sn?one?(enabled=true)',
      { baseDN: 'o=Acme', attribute: 'cn', scope: 'one', filter: '(enabled=true)' },
    ],
    ['LDAPS://[::1]:3269/ou=Our People,o=a+b%2C', { host: '::1', port: 3269, baseDN: 'ou=Our People,o=a+b,' }],
    ['ldap://h/o=a???(cn=C#+or+C%2B%2B%3F)?x-ignored', { filter: '(cn=C# or C++?)' }],
    [
      'ldap://h/???(memberOf:1.2.840.113556.1.4.1941:=cn=a,o=b)',
      { filter: '(memberOf:1.2.840.113556.1.4.1941:=cn=a,o=b)' },
    ],
  ])('reads %s', (text, parts) => {
    expect(parseLdapUrl(text)).toMatchObject(parts);
  });

  it.each([
    ['ldap.example.com', 'expected a URL such as'],
    ['https://h/o=a', 'expected a URL such as'],
    ['ldap://me:secret@h/', 'use bindDN'],
    ['ldap://h:99999/', 'a port from 1'],
    ['ldap://one two/', 'expected one host'],
    ['ldap://h/o=100%', '%25'],
    ['ldap://h/o=a?(uid=x)', 'expected an attribute name'],
    ['ldap://h/o=a?uid?(a=b)', 'expected the scope'],
    ['ldap://h/o=a?uid?sub?(&(a=b)(c=d)', 'brackets do not pair up'],
    ['ldap://h/o=a?uid?sub?(a=b)(c=d)', 'the filter is not valid'],
    ['ldap://h/o=a?uid?sub?(a=\\ff)', 'not UTF-8'],
    ['ldap://h/o=a????a,!bindname=x', 'critical extensions'],
    ['ldap://h/o=a?????', 'too many "?"'],
  ])('refuses %s', (text, message) => {
    expect(() => parseLdapUrl(text)).toThrow(message);
  });
});

describe('an LDAP entry', () => {
  function warningsOf(ldap) {
    const warnings = [];
    const entry = { name: 'corp', type: 'LDAP', ldap: { url: 'ldap://ldap.example.com/o=a', ...ldap } };
    parseSetting(ldapEntry, entry, { warn: (message) => warnings.push(message) });
    return warnings;
  }

  it.each([
    [{ bindDN: 'cn=reader' }, 'ldap.bindPassword: is required with bindDN'],
    [{ bindPassword: 'secret' }, 'ldap.bindDN: is required with bindPassword'],
    [{ bindDn: 'cn=reader' }, 'did you mean "bindDN"?'],
    [{ attributes: { id: ['uid, cn'] } }, 'ldap.attributes.id[0]: expected one attribute name'],
    [{ groups: { from: 'memberof' } }, 'did you mean "memberOf"?'],
    [{ groups: { filter: '(cn)' } }, 'ldap.groups.filter: the filter is not valid'],
  ])('refuses %j', (ldap, message) => {
    expect(() => warningsOf(ldap)).toThrow(message);
  });

  it.each([
    [{ insecure: true }, ['in clear']],
    [{ insecure: true, url: 'ldap://127.0.0.1/o=a' }, []],
    [{ insecure: true, url: 'ldaps://h/o=a' }, ['does nothing with ldaps://']],
    [{ attributes: { id: ['dn'], preferredUsername: [''], email: null } }, ['named by their id in base64']],
  ])('warns as it should of %j', (ldap, expected) => {
    expect(warningsOf(ldap)).toEqual(expected.map((words) => expect.stringContaining(words)));
  });
});

describe('distinguished names', () => {
  it.each([
    ['CN=a,OU=R\\2C D,O=Z\\C3\\BCrich', 'ou = r\\, d, o=zürich', true],
    ['cn=a,o=b', '', true],
    ['cn=admins\\,ou=groups,o=b', 'ou=groups,o=b', false],
    ['cn=a,xou=groups,o=b', 'ou=groups,o=b', false],
    ['o=b', 'ou=groups,o=b', false],
  ])('%s within %s: %s', (dn, base, within) => {
    expect(isWithin(dn, base)).toBe(within);
  });

  it.each([
    ['OU=Staff, DC=corp,DC=test', 'DC=corp,DC=test'],
    ['ou=people,o=Acme,c=US', 'o=Acme,c=US'],
    ['ou=people,o=tenant,dc=host,dc=test', 'o=tenant,dc=host,dc=test'],
    ['cn=accounts', 'cn=accounts'],
  ])('finds the top of %s', (dn, top) => {
    expect(treeOf(dn)).toBe(top);
  });
});
