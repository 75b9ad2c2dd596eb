import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { mapIdentity } from '../../src/identity/mapping.js';
import { issueCode, redeemCode } from '../../src/oauth/grants/codes.js';
import { OAuthAccessToken, OAuthClient } from '../../src/resources/kinds/oauth.js';
import { Identity, User } from '../../src/resources/kinds/users.js';
import { mirror } from '../../src/store/mirror.js';
import { openStore } from '../../src/store/open.js';

const Note = { apiVersion: 'test/v1', kind: 'Note', owner: (note) => note.author, expiry: (note) => note.until };
const note = (name, fields = {}, namespace = undefined) => ({ metadata: { name, namespace }, ...fields });

/** What every store must do. `newLocation` gives the location of an empty one. */
export function storeConformance(newLocation) {
  let store;
  let other;
  beforeEach(async () => {
    const location = await newLocation();
    // Opened at once, so that the first migration is raced too.
    [store, other] = await Promise.all([openStore(location), openStore(location)]);
  });
  afterEach(async () => {
    vi.useRealTimers();
    await Promise.all([store.close(), other.close()]);
  });

  it('returns what was created, whatever text it holds', async () => {
    const text = "'); DROP TABLE postern_objects; -- $1 \0 张三";
    const created = await store.create(Note, note("o'brien $1", { text }));
    expect(created).toMatchObject({ kind: 'Note', text, metadata: { uid: expect.any(String) } });
    expect(created.metadata.resourceVersion).toBe(store.version);
    expect(await other.get(Note, "o'brien $1")).toEqual(created);
    expect(await other.get(Note, 'nul\0')).toBeUndefined();
  });

  it('lets one of many racing creates win', async () => {
    const results = await Promise.allSettled([store, other, store, other].map((each) => each.create(Note, note('a'))));
    expect(results.map((it) => it.reason?.code ?? 'won').sort()).toEqual([...Array(3).fill('already-exists'), 'won']);
  });

  it('refuses an update that starts from an old version', async () => {
    const first = await store.create(Note, note('a', { text: 'one' }));
    await other.update(Note, { ...first, text: 'two' });
    await expect(store.update(Note, { ...first, text: 'three' })).rejects.toMatchObject({ code: 'conflict' });
    expect((await store.get(Note, 'a')).text).toBe('two');
  });

  it('gives a deleted object to one of many racing deletes', async () => {
    await store.create(Note, note('a'));
    const deleted = await Promise.all([store, other, store, other].map((each) => each.delete(Note, 'a')));
    expect(deleted.filter(Boolean)).toHaveLength(1);
  });

  it('lists in order, by namespace and by owner', async () => {
    await store.create(Note, note('b', { author: 'alice' }, 'x'));
    await store.create(Note, note('a', { author: 'bob' }, 'y'));
    await store.create(Note, note('B', { author: 'bob' }, 'x'));
    const names = async (filter) => (await store.list(Note, filter)).map((it) => it.metadata.name);
    expect(await names()).toEqual(['B', 'b', 'a']);
    expect(await names({ namespace: 'x' })).toEqual(['B', 'b']);
    expect(await names({ owner: 'bob' })).toEqual(['B', 'a']);
  });

  it('reads a list in ranges, in the order of the whole list', async () => {
    const names = ['a', 'B', 'a-b', 'a.b', 'ab', '_x', 'é', '\uFF21', '\u{1F600}'];
    await store.transaction(async (writer) => {
      for (const namespace of ['x', 'x-y', 'xa'])
        for (const name of names) await writer.create(Note, note(name, {}, namespace));
    });
    for (const namespace of [undefined, 'x-y']) {
      const walked = [];
      for (let more = true; more; ) {
        const batch = await store.range(Note, { namespace, after: walked.at(-1)?.metadata, limit: 4 });
        walked.push(...batch);
        more = batch.length === 4;
      }
      expect(walked).toEqual(await store.list(Note, { namespace }));
      expect(walked).toHaveLength(namespace ? 9 : 27);
    }
  });

  it('does not make a process that is up to date read everything again after a sweep', async () => {
    await store.create(Note, note('a'));
    await other.sync();
    await other.feed.close();
    const reset = vi.fn();
    other.subscribe({ change() {}, reset });
    vi.setSystemTime(Date.now() + 3_600_000);
    await store.create(Note, note('b'));
    await store.sweep();
    await other.sync();
    expect([reset.mock.calls.length, other.version]).toEqual([0, store.version]);
  });

  it('hides an open transaction, and undoes one that fails', async () => {
    const failing = store.transaction(async (writer) => {
      await writer.create(Note, note('a'));
      expect(await store.get(Note, 'a')).toBeUndefined();
      throw new Error('changed my mind');
    });
    await expect(failing).rejects.toThrow('changed my mind');
    expect(await store.list(Note)).toEqual([]);
  });

  it('loses no increment when transactions race', async () => {
    await store.create(Note, note('a', { count: 0 }));
    const increment = async (writer) => {
      const current = await writer.get(Note, 'a');
      await writer.update(Note, { ...current, count: current.count + 1 });
    };
    await Promise.all(Array.from({ length: 20 }, (_, n) => (n % 2 ? store : other).transaction(increment)));
    expect((await store.get(Note, 'a')).count).toBe(20);
  });

  const signIn = (each) =>
    each.transaction((writer) =>
      mapIdentity(writer, { name: 'sso', mappingMethod: 'generate' }, { id: 'u1', preferredUsername: 'ann' }),
    );

  it('makes one user of racing first sign-ins', async () => {
    const users = await Promise.all([store, other, store, other].map(signIn));
    expect(users).toEqual(Array(4).fill(users[0]));
    expect([await store.list(User), await store.list(Identity)]).toMatchObject([
      [{ metadata: users[0].metadata }],
      [{ user: { name: 'ann' } }],
    ]);
  });

  it('gives a token to one of many who race to spend a code, and takes it back for the replay', async () => {
    const { metadata } = await signIn(store);
    const client = await store.create(OAuthClient, { metadata: { name: 'web' }, scopeRestrictions: [] });
    const grant = { clientName: 'web', userName: 'ann', userUID: metadata.uid, scopes: ['user:full'], grounds: {} };
    const code = await issueCode(store, grant, { redirectURI: 'https://app.test/cb', redirectImplied: true });
    const parts = { telemetry: { audit() {} }, accessTokens: { limitsOf: () => ({}) }, signIns: { keep: () => true } };
    const results = await Promise.allSettled(
      [store, other, store, other].map((each) => redeemCode({ ...parts, store: each }, {}, { code, client })),
    );
    const outcomes = results.map(({ reason }) => reason?.message ?? 'won').sort();
    expect(outcomes).toEqual([...Array(3).fill(expect.stringContaining('already used')), 'won']);
    expect(await store.list(OAuthAccessToken)).toEqual([]);
  });

  it('tells its own subscribers before a write returns, and the others soon after, in order', async () => {
    const [own, others] = [[], []];
    store.subscribe({ change: ({ type }) => own.push(type) });
    other.subscribe({ change: ({ type }) => others.push(type) });
    await store.update(Note, await store.create(Note, note('a')));
    await store.delete(Note, 'a');
    expect(own).toEqual(['ADDED', 'MODIFIED', 'DELETED']);
    await expect.poll(() => others).toEqual(own);
  });

  it('sweeps what has expired, and nothing else', async () => {
    await store.create(Note, note('old', { until: Date.now() - 1 }));
    await store.create(Note, note('young', { until: Date.now() + 60_000 }));
    await store.create(Note, note('forever'));
    await store.sweep();
    expect((await store.list(Note)).map((it) => it.metadata.name)).toEqual(['forever', 'young']);
  });

  it('rebuilds a mirror that missed changes which have since been swept', async () => {
    await store.create(Note, note('gone'));
    const names = new Set();
    await mirror(other, Note, (before, now) =>
      now ? names.add(now.metadata.name) : names.delete(before.metadata.name),
    );
    await other.feed.close();
    await store.delete(Note, 'gone');
    await store.create(Note, note('new'));
    vi.setSystemTime(Date.now() + 3_600_000);
    await store.sweep();
    expect(other.fresh).toBe(false);
    await other.sync();
    expect([[...names], other.fresh]).toEqual([['new'], true]);
  });
}
