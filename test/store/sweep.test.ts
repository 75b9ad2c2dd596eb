import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { Event } from '../../src/resources/kinds/event.js';
import { openDatabase, openStore } from '../../src/store/open.js';
import { clientObject, startWorld } from '../oauth/world.js';
import { basic, request } from '../support/client.js';

const SHORT_LIVED = ['Event', 'OAuthAccessToken', 'OAuthAuthorizeToken', 'Session', 'SignIn', 'Throttle'];

it('sweeps sessions, tokens, codes, events and counters once they have expired, and keeps users', async () => {
  const world = await startWorld([clientObject('web')]);
  const folder = join(world.postern.folder, 'data');
  await Promise.all([world.signedIn('alice'), world.token(), world.code('web')]);
  await request(world.url, { headers: basic('bob', 'wrong') });
  const [store, database] = [await openStore(folder), await openDatabase(folder)];
  const kinds = async () => (await database.query('SELECT DISTINCT kind FROM postern_objects')).map(({ kind }) => kind);
  const metadata = { name: 'old', namespace: 'default' };
  await store.create(Event, { metadata, lastTimestamp: '2020-01-01T00:00:00Z' });
  expect(await kinds()).toEqual(expect.arrayContaining(SHORT_LIVED));

  // The server sweeps by itself.
  await world.postern.restart();
  await expect.poll(kinds).not.toContain('Event');
  await world.postern.stop('SIGINT');

  vi.setSystemTime(Date.now() + 31 * 86_400_000);
  await store.sweep().finally(vi.useRealTimers);
  const left = await kinds();
  expect([left.filter((kind) => SHORT_LIVED.includes(kind)), left.includes('User')]).toEqual([[], true]);
  await Promise.all([store.close(), database.close()]);
});
