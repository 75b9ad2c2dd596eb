import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { Throttle } from '../../../src/authority/local/throttle.js';
import { networkOf } from '../../../src/http/hosts.js';
import { openStore } from '../../../src/store/open.js';
import { startApp } from '../../support/app.js';
import { basic, request, Visitor } from '../../support/client.js';
import { startPostern } from '../../support/postern.js';

describe('wrong passwords', () => {
  let postern;
  beforeAll(async () => {
    postern = await startPostern({ upstreams: [{ url: (await startApp()).url }] });
  });
  const attempt = (host, user, password) =>
    request(`${postern.url}/`, { headers: basic(user, password), localAddress: `127.0.0.${host}` });
  const signIn = async (host, user) =>
    (await new Visitor({ localAddress: `127.0.0.${host}` }).signIn(`${postern.url}/`, user)).status;

  it('in a burst are stopped after five, for the form too, while the user gets in from elsewhere', async () => {
    const burst = await Promise.all(Array.from({ length: 20 }, (_, n) => attempt(10, 'alice', `guess-${n}`)));
    expect(burst.map(({ status }) => status).sort()).toEqual([...Array(5).fill(401), ...Array(15).fill(429)]);
    expect(Number(burst.find(({ status }) => status === 429).headers['retry-after'])).toBeGreaterThan(0);
    expect([await signIn(10, 'alice'), await signIn(11, 'alice'), await signIn(10, 'carol')]).toEqual([429, 200, 200]);
  });

  it('from many addresses hold up new addresses, but not one that the user has signed in from', async () => {
    expect(await signIn(20, 'bob')).toBe(200);
    for (let host = 21; host <= 40; host++) await attempt(host, 'bob', `guess-${host}`);
    expect([await signIn(41, 'bob'), await signIn(20, 'bob')]).toEqual([429, 200]);
  });

  it('hold up a right password too, even one that is remembered for its owner', async () => {
    expect((await attempt(70, 'carol')).status).toBe(200);
    for (const host of [71, 70]) {
      for (let n = 0; n < 5; n++) await attempt(host, 'carol', `guess-${n}`);
      expect((await attempt(host, 'carol')).status).toBe(429);
    }
  });

  it('for many accounts stop the address', async () => {
    for (let n = 0; n < 40; n++) expect((await attempt(50, `user-${n}`, 'spring')).status).toBe(401);
    expect((await attempt(50, 'user-40', 'spring')).status).toBe(429);
  });

  it('for an unknown name are throttled like any other', async () => {
    for (let n = 0; n < 5; n++) await attempt(60, 'nobody', `guess-${n}`);
    expect((await attempt(60, 'nobody', 'again')).status).toBe(429);
  });
});

describe('the wait', () => {
  afterEach(() => vi.useRealTimers());

  it('doubles up to a limit, so that it always ends', async () => {
    vi.setSystemTime(Date.now());
    const store = await openStore();
    const throttle = new Throttle(store, 'key');
    const waits = [];
    for (let n = 0; n < 12; n++) {
      await throttle.failed(['local:alice'], '192.0.2.1');
      waits.push((await throttle.waitFor('local:alice', '192.0.2.1')) / 1000);
    }
    expect(waits).toEqual([0, 0, 0, 0, 10, 20, 40, 80, 160, 300, 300, 300]);
    vi.setSystemTime(Date.now() + 300_000);
    expect(await throttle.waitFor('local:alice', '192.0.2.1')).toBe(0);
    await store.close();
  });

  it('counts an IPv6 /64 as one address', () => {
    expect(networkOf('2001:db8::1')).toBe(networkOf('2001:0db8:0:0:ffff::2'));
    expect(networkOf('2001:db8::1')).not.toBe(networkOf('2001:db8:0:1::1'));
  });
});
