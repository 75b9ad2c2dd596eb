import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { CredentialCache } from '../../../src/authority/local/credential-cache.js';
import { Group, User } from '../../../src/resources/kinds/users.js';
import { openStore } from '../../../src/store/open.js';
import { folderWith } from '../../support/programs.js';

let store;
let cache;
const principal = { name: 'alice', groups: [] };
const proveAlice = async (reader) => (await reader.get(User, 'alice')) && { principal, until: Infinity };

beforeEach(async () => {
  store = await openStore();
  cache = new CredentialCache(store);
  await store.create(User, { metadata: { name: 'alice' }, identities: [] });
});
afterEach(async () => {
  vi.useRealTimers();
  await store.close();
});

it('loads once for requests that arrive together, and then answers at once', async () => {
  const load = vi.fn(proveAlice);
  await Promise.all([cache.load('key', load), cache.load('key', load)]);
  expect([load.mock.calls.length, cache.get('key', false)]).toEqual([1, principal]);
});

it('forgets a proof when what it rests on changes, and only then', async () => {
  await cache.load('key', proveAlice);
  await store.create(Group, { metadata: { name: 'others' }, users: ['bob'] });
  expect(cache.get('key', false)).toBe(principal);
  await store.create(Group, { metadata: { name: 'hers' }, users: ['alice'] });
  expect(cache.get('key', false)).toBeUndefined();
});

it('does not keep a proof that was revoked while it loaded', async () => {
  await cache.load('key', async (reader) => {
    const proof = await proveAlice(reader);
    await store.delete(User, 'alice');
    return proof;
  });
  expect(cache.get('key', false)).toBeUndefined();
});

it('does not keep a proof that rests on a write which the feed has not seen, and a failover could lose', async () => {
  const folder = folderWith();
  const [behind, writer] = [await openStore(folder), await openStore(folder)];
  await behind.feed.close();
  const lagging = new CredentialCache(behind);
  await writer.create(User, { metadata: { name: 'alice' }, identities: [] });
  expect([await lagging.load('key', proveAlice), lagging.get('key', false)]).toEqual([principal, undefined]);
  await behind.sync();
  await lagging.load('key', proveAlice);
  expect(lagging.get('key', false)).toBe(principal);
  await Promise.all([behind.close(), writer.close()]);
});

it('is not trusted for longer because the clock was set back', async () => {
  await cache.load('key', proveAlice);
  const later = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 6000);
  const cached = cache.get('key', false);
  later.mockRestore();
  expect(cached).toBeUndefined();
});

it('is not trusted while the change feed is stale', async () => {
  await cache.load('key', proveAlice);
  vi.setSystemTime(Date.now() + 6000);
  expect(cache.get('key', false)).toBeUndefined();
});
