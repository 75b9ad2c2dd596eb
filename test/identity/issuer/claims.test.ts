import { describe, expect, it } from 'vitest';
import { claimAt, profileOf } from '../../../src/identity/issuer/claims.js';

const mapping = { preferredUsername: ['nick', 'email'], name: [], email: ['email'], groups: ['groups', 'realm.roles'] };

describe('claims', () => {
  it('are found by nested and by dotted names', () => {
    const claims = { 'https://corp.test/roles': 1, 'kubernetes.io': { pod: { name: 2 } } };
    const paths = ['https://corp.test/roles', 'kubernetes.io.pod.name', 'kubernetes.io.pod.name.x', 'constructor'];
    expect(paths.map((path) => claimAt(claims, path))).toEqual([1, 2, undefined, undefined]);
  });

  it('give the first value that is not empty', () => {
    const claims = { nick: '', email: 'a@corp.test', groups: [], realm: { roles: ['x', 7, 'x', ''] } };
    expect(profileOf(mapping, [claims])).toEqual({
      preferredUsername: claims.email,
      email: claims.email,
      emailUnverified: true,
      groups: ['x'],
    });
  });

  it('tell no groups from no word on groups', () => {
    expect([{ groups: [] }, {}].map((claims) => profileOf(mapping, [claims]).groups)).toEqual([[], undefined]);
  });

  it.each([
    [[{ email: 'a@corp.test' }], true],
    [[{ email: 'a@corp.test' }, { email: 'a@own.test', email_verified: true }], true],
    [[{ email: 'a@corp.test' }, { email: 'a@corp.test', email_verified: 'true' }], undefined],
    [[{ email: 'a@corp.test', xms_edov: true }], undefined],
    [[{ email: 'a@corp.test', upn: 'a@corp.test' }], undefined],
  ])('mark the address in %j as unverified: %s', (sources, emailUnverified) => {
    const profile = profileOf({ ...mapping, email: ['upn', 'email'] }, sources);
    expect(profile).toMatchObject({ email: 'a@corp.test', emailUnverified });
  });

  it.each([
    [[{ email: 'a@evil.test@corp.test' }]],
    [[{ email: 'a@corp.test\n' }]],
    [[{ email: 'a@evil.test,b@corp.test' }]],
    [[{ email: 'a@corp.test', email_verified: 'false' }]],
    [[{ email: 'a@corp.test', xms_edov: false }]],
    [[{ email_verified: false }, { email: 'a@corp.test' }]],
  ])('take neither address nor name from %j', (sources) => {
    expect(profileOf(mapping, sources)).toEqual({});
  });
});
