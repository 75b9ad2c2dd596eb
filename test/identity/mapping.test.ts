import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { mapIdentity } from '../../src/identity/mapping.js';
import { Identity, User } from '../../src/resources/kinds/users.js';
import { openStore } from '../../src/store/open.js';
import { startApp } from '../support/app.js';
import { basic, request } from '../support/client.js';
import { htpasswd, LOCAL_PROVIDER, startPostern } from '../support/postern.js';

describe('mapping an identity', () => {
  let store;
  beforeEach(async () => {
    store = await openStore();
  });
  afterEach(() => store.close());

  const map = (name, mappingMethod, identity) =>
    store.transaction((writer) =>
      mapIdentity(writer, { name, mappingMethod }, { id: '1', preferredUsername: 'bob', groups: [], ...identity }),
    );
  const refused = (reason) => ({ code: 'sign_in_refused', reason: expect.stringContaining(reason) });

  it('by claim makes a User and an Identity that point at each other', async () => {
    const user = await map('corp', 'claim', { fullName: 'Bob B', email: 'bob@corp.test' });
    expect(user).toMatchObject({ metadata: { name: 'bob' }, fullName: 'Bob B', identities: ['corp:1'] });
    expect(await store.get(Identity, 'corp:1')).toMatchObject({
      providerName: 'corp',
      providerUserName: '1',
      user: { name: 'bob', uid: user.metadata.uid },
      extra: { preferred_username: 'bob', name: 'Bob B', email: 'bob@corp.test' },
    });
  });

  it('by claim adopts a user with no identity, but not one that has another', async () => {
    const made = await store.create(User, { metadata: { name: 'bob' }, identities: [] });
    expect((await map('corp', 'claim')).metadata.uid).toBe(made.metadata.uid);
    await expect(map('other', 'claim')).rejects.toMatchObject(refused('mapping_claim_error'));
  });

  it('by add joins the user of that name', async () => {
    await map('corp', 'claim');
    expect((await map('other', 'add')).identities).toEqual(['corp:1', 'other:1']);
  });

  it('by generate takes the first free name, and adopts nobody', async () => {
    await store.create(User, { metadata: { name: 'bob' }, identities: [] });
    const names = [await map('a', 'generate'), await map('b', 'generate'), await map('a', 'generate')];
    expect(names.map(({ metadata }) => metadata.name)).toEqual(['bob2', 'bob3', 'bob2']);
  });

  it('by lookup creates nothing', async () => {
    await expect(map('corp', 'lookup')).rejects.toMatchObject(refused('mapping_lookup_error'));
    expect([await store.list(User), await store.list(Identity)]).toEqual([[], []]);
  });

  it('keeps its user when the preferred name changes', async () => {
    await map('corp', 'claim');
    expect((await map('corp', 'claim', { preferredUsername: 'admin' })).metadata.name).toBe('bob');
  });

  it('fails once its user has been replaced by another of the same name', async () => {
    await map('corp', 'claim');
    await store.delete(User, 'bob');
    await store.create(User, { metadata: { name: 'bob' }, identities: ['corp:1'] });
    await expect(map('corp', 'claim')).rejects.toMatchObject(refused('mapped to no user'));
  });

  it.each(['.', '..', '~', 'a/b', '50%', 'system:admin', ' bob', 'a\nb'])(
    'refuses the user name %j',
    async (preferredUsername) => {
      await expect(map('corp', 'claim', { preferredUsername })).rejects.toMatchObject(refused('the user name'));
    },
  );

  it('encodes an id that cannot stand in a name', async () => {
    const user = await map('corp', 'claim', { id: 'urn:x/1', preferredUsername: undefined });
    expect([user.metadata.name, user.identities]).toEqual(['b64:dXJuOngvMQ', ['corp:b64:dXJuOngvMQ']]);
  });
});

it('maps through Users, Identities and UserIdentityMappings in manifests', async () => {
  const object = (kind, name, fields) => ({ apiVersion: 'user.openshift.io/v1', kind, metadata: { name }, ...fields });
  const provider = (name, mappingMethod) => ({ ...LOCAL_PROVIDER, name, mappingMethod, htpasswd: { fileData: name } });
  const postern = await startPostern(
    {
      upstreams: [{ url: (await startApp()).url }],
      identityProviders: [provider('listed', 'lookup'), provider('open', 'claim')],
    },
    {
      files: { listed: htpasswd('al', 'stranger'), open: htpasswd('alice', 'bob') },
      objects: [
        object('User', 'alice'),
        object('User', 'bob'),
        object('UserIdentityMapping', 'listed:al', { identity: { name: 'listed:al' }, user: { name: 'alice' } }),
      ],
    },
  );
  const as = (name) => request(`${postern.url}/`, { headers: basic(name) });
  expect((await as('al')).json().headers['x-forwarded-user']).toBe('alice');
  expect((await as('bob')).json().headers['x-forwarded-user']).toBe('bob');
  expect([(await as('stranger')).status, (await as('alice')).status]).toEqual([403, 403]);
});
