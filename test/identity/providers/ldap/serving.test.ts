import { beforeAll, expect, it } from 'vitest';
import { linesOf, startApp } from '../../../support/app.js';
import { basic, request, Visitor } from '../../../support/client.js';
import { LOCAL_PROVIDER, startPostern } from '../../../support/postern.js';
import { describeWith } from '../../../support/programs.js';
import { group, groupDN, PEOPLE, person, personDN, SLAPD, startSlapd } from '../../../support/slapd.js';

const MANY = Array.from({ length: 1000 }, (_, index) => `team-${index}`);

describeWith(SLAPD, 'Postern with OpenLDAP', () => {
  let slapd;
  let postern;
  const call = (name, password, options) => request(postern.url, { headers: basic(name, password), ...options });
  const statusOf = async (visitor, path = '/') => (await visitor.fetch(postern.url + path)).status;

  /** The form is that of the directory, of the two providers. */
  async function signIn(name, password = `${name}-secret`) {
    const visitor = new Visitor();
    const form = await visitor.open(`${postern.url}/oauth/sign_in?idp=corp`);
    return { visitor, page: await visitor.submit(form, { username: name, password }) };
  }

  beforeAll(async () => {
    slapd = await startSlapd([
      ...['dana', 'erin', 'leaver', 'busy'].map((uid) => person(uid)),
      ...['jo', 'max'].map((uid) => person(uid, { uid: [uid, `${uid}@corp.test`] })),
      group('admins', [personDN('dana'), personDN('erin')]),
      group('staff', [groupDN('admins')]),
      group('system:masters', [personDN('dana')]),
      person('system:admin'),
      ...MANY.map((cn) => group(cn, [personDN('busy')])),
    ]);
    const app = await startApp();
    // Each group is a header line, and Node.js takes only 1,000 by default.
    app.server.maxHeadersCount = 0;
    const rules = [{ path: '/admin/', allow: { groups: ['admins'] } }, { allow: 'authenticated' }];
    postern = await startPostern({
      identityProviders: [slapd.provider({ url: `${slapd.tlsUrl}/${PEOPLE}?uid` }), LOCAL_PROVIDER],
      session: { recheckInterval: '300ms' },
      upstreams: [{ url: app.url, rules }],
    });
  });

  it('tells the app the name, address and groups, but no reserved group, by form and by Basic', async () => {
    for (const reply of [(await signIn('dana')).page, await call('dana')]) {
      expect(reply.json().headers).toMatchObject({
        'x-forwarded-user': 'dana',
        'x-forwarded-email': 'dana@example.com',
        'x-forwarded-groups': 'admins,staff,system:authenticated',
      });
    }
  });

  it('names the identity as OpenShift does', async () => {
    const { visitor } = await signIn('dana');
    const user = await visitor.fetch(`${postern.url}/apis/user.openshift.io/v1/users/~`);
    expect(user.json().identities).toEqual([`corp:${Buffer.from(personDN('dana')).toString('base64url')}`]);
  });

  it('refuses an empty password, a wildcard and a reserved user name', async () => {
    expect([(await call('dana', '')).status, (await call('da*', 'dana-secret')).status]).toEqual([401, 401]);
    const { visitor, page } = await signIn('system:admin');
    expect([page.status, await statusOf(visitor)]).toEqual([403, 401]);
  });

  it('makes one user of every spelling of a name', async () => {
    for (const spelling of ['JO', 'jo ', 'jo@corp.test']) {
      expect((await call(spelling, 'jo-secret')).json().headers['x-forwarded-user']).toBe('jo');
    }
  });

  it('counts wrong passwords for every spelling together, on the form and by Basic', async () => {
    for (const spelling of ['max', 'MAX', 'max@corp.test']) expect((await call(spelling, 'guess')).status).toBe(401);
    for (const spelling of ['max ', 'Max']) expect((await signIn(spelling, 'guess')).page.text).toContain('is wrong');
    expect((await call('mAx@CORP.test', 'max-secret')).status).toBe(429);
    expect((await call('max', 'max-secret', { localAddress: '127.0.0.2' })).status).toBe(200);
  });

  it('takes access away from a session when the user leaves the group', async () => {
    const { visitor } = await signIn('erin');
    expect(await statusOf(visitor, '/admin/')).toBe(200);
    await slapd.modify(groupDN('admins'), 'delete', 'member', personDN('erin'));
    await expect.poll(() => statusOf(visitor, '/admin/')).toBe(403);
    expect(await statusOf(visitor)).toBe(200);
  });

  it('ends a session when the entry is deleted', async () => {
    const { visitor } = await signIn('leaver');
    expect(await statusOf(visitor)).toBe(200);
    await slapd.remove(personDN('leaver'));
    await expect.poll(() => statusOf(visitor)).toBe(401);
  });

  it('keeps the cookie small for a user with 1,000 groups', async () => {
    const { visitor, page } = await signIn('busy');
    expect(linesOf(page.json(), 'impersonate-group').sort()).toEqual([...MANY, 'system:authenticated'].sort());
    expect(visitor.cookie.length).toBeLessThan(1000);
  });

  it('answers 503 while the directory is down, keeps sessions and other providers working, and recovers', async () => {
    const { visitor } = await signIn('dana');
    await slapd.stop();
    for (let tries = 0; tries < 6; tries++) expect((await call('erin')).status).toBe(503);
    const { page } = await signIn('erin');
    expect([page.status, page.text]).toEqual([503, expect.stringContaining('cannot reach the directory')]);
    expect((await call('alice')).status).toBe(200);
    await expect.poll(() => statusOf(visitor).then(postern.output)).toContain('could not check a sign-in again');
    expect(await statusOf(visitor, '/admin/')).toBe(200);
    expect(postern.output()).toContain('ECONNREFUSED');
    expect(postern.output()).not.toMatch(/-secret|guess/);

    await postern.restart();
    expect((await call('erin')).status).toBe(503);
    await slapd.start();
    expect((await call('erin')).status).toBe(200);
  });
});
