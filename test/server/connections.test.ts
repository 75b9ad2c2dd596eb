import { once } from 'node:events';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { openWebSocket, startApp } from '../support/app.js';
import { httpAndHttps } from '../support/certificates.js';
import { startPostern } from '../support/postern.js';
import { head, rawConnection, statusesIn } from '../support/raw.js';
import { startCluster, startSidecar } from '../support/sidecar.js';

let app;
let upstreams;

function* endless() {
  for (const chunk = Buffer.alloc(2 ** 16); ; ) yield chunk;
}

beforeAll(async () => {
  app = await startApp({
    '/endless': (_, response) => pipeline(endless(), response).catch(() => {}),
    '/held': () => {},
  });
  upstreams = [{ url: app.url, rules: [{ allow: 'anyone' }] }];
});

/** Opens a connection that stays open if it is served. `status` is absent if it was closed with no reply. */
async function connectFrom(url, localAddress = '127.0.0.1') {
  const client = rawConnection(url, head('GET /oauth/healthz'), { localAddress });
  await Promise.race([new Promise((resolve) => client.socket.once('data', resolve)), client.closed]);
  return { ...client, status: statusesIn(client.received())[0] };
}

async function statusesFrom(url, addresses) {
  const statuses = [];
  for (const address of addresses) statuses.push((await connectFrom(url, `127.0.0.${address}`)).status);
  return statuses;
}

const logged = (postern, message) => postern.logs().filter(({ msg }) => msg === message);

describe('open connections', () => {
  it.each([
    ['http', 503],
    ['https', undefined],
  ])('over %s are limited for each address, until one of them closes', async (scheme, refused) => {
    const postern = await startPostern({ ...httpAndHttps(), upstreams, limits: { connectionsPerAddress: 2 } });
    const url = `${scheme}://${postern.listen[scheme]}`;
    const first = await connectFrom(url);
    expect(await statusesFrom(url, [1, 1, 1, 2])).toEqual([200, refused, refused, 200]);
    first.socket.destroy();
    await expect.poll(async () => (await connectFrom(url)).status).toBe(200);
    expect(logged(postern, 'refused connections')[0]).toMatchObject({
      address: '127.0.0.1',
      reason: expect.stringContaining('limits.connectionsPerAddress'),
    });
  });

  it('of a trusted proxy count only toward the total, which a reload can raise; the log counts each refusal', async () => {
    const limits = { connections: 4, connectionsPerAddress: 1 };
    const postern = await startPostern({ upstreams, limits, trustedProxies: ['127.0.0.2'] });
    expect(await statusesFrom(postern.url, [2, 2, 2, 3, 4, 2])).toEqual([200, 200, 200, 200, 503, 503]);
    await postern.reconfigure({ limits: { ...limits, connections: 5 } });
    expect(await statusesFrom(postern.url, [4, 5])).toEqual([200, 503]);
    await expect.poll(() => logged(postern, 'refused connections').map(({ count }) => count)).toEqual([1, 2]);
  });

  it('that never finish a TLS handshake count too', async () => {
    const postern = await startPostern({ ...httpAndHttps(), upstreams, limits: { connectionsPerAddress: 1 } });
    const silent = rawConnection(`http://${postern.listen.https}`);
    await once(silent.socket, 'connect');
    expect((await connectFrom(`https://${postern.listen.https}`)).status).toBeUndefined();
    silent.socket.destroy();
    await expect.poll(async () => (await connectFrom(`https://${postern.listen.https}`)).status).toBe(200);
  });

  it('by default leave a quarter of the open files free, and half of the rest to other addresses', async () => {
    const postern = await startPostern({ upstreams }, { through: ['prlimit', '--nofile=200'] });
    const served = async (address) =>
      (await statusesFrom(postern.url, Array(80).fill(address))).filter((status) => status === 200).length;
    expect([await served(1), await served(2), await served(3)]).toEqual([75, 75, 0]);
  });

  it('are limited at a sidecar by flags', async () => {
    const { url } = await startSidecar(await startCluster(), [`--upstream=${app.url}`, '--max-connections=2']);
    expect(await statusesFrom(url, [1, 1, 2, 3])).toEqual([200, 503, 200, 503]);
  });
});

describe('with a send timeout of two seconds', () => {
  let postern;
  beforeAll(async () => {
    postern = await startPostern({ ...httpAndHttps(), upstreams, limits: { sendTimeout: '2s' } });
  });

  it.concurrent.for(['http', 'https'])('a client that stops reading over %s is dropped', async (scheme, { expect }) => {
    const client = rawConnection(`${scheme}://${postern.listen[scheme]}`, head(`GET /endless?${scheme}`));
    client.socket.pause();
    await expect.poll(() => app.seen.find(({ url }) => url === `/endless?${scheme}`)?.socket.destroyed).toBe(true);
    await expect.poll(() => logged(postern, 'dropped a client that stopped reading')).not.toEqual([]);
    client.socket.resume();
    expect(await client.closed).not.toMatch(/\r\n0\r\n\r\n$/);
  });

  it.concurrent('a WebSocket whose client stops reading is dropped', async ({ expect }) => {
    const { socket } = await openWebSocket(`${postern.url}/stalled`);
    socket.pause();
    socket.send(Buffer.alloc(2 ** 25));
    await expect.poll(() => app.seen.find(({ url }) => url === '/stalled').socket.destroyed).toBe(true);
  });

  it.concurrent('a slow reader, a quiet WebSocket and a request that waits for its app stay', async ({ expect }) => {
    const quiet = await openWebSocket(`${postern.url}/quiet`);
    const waiting = rawConnection(postern.url, head('GET /held?waiting'));
    const { socket } = rawConnection(postern.url, head('GET /endless?slow'));
    socket.removeAllListeners('data').on('data', () => sleep(10, socket.pause()).then(() => socket.resume()));
    await sleep(5000);
    const isCut = (path) => app.seen.find(({ url }) => url === path).socket.destroyed;
    expect(['/quiet', '/held?waiting', '/endless?slow'].map(isCut)).toEqual([false, false, false]);
    for (const each of [socket, waiting.socket]) each.destroy();
    quiet.socket.close();
  });

  it('pipelined requests go ahead 16 at a time', async () => {
    const client = rawConnection(postern.url, head('GET /held?ahead').repeat(100));
    const arrived = () => app.seen.filter(({ url }) => url === '/held?ahead');
    await expect.poll(arrived).toHaveLength(17);
    await sleep(300);
    expect(arrived()).toHaveLength(17);
    client.socket.destroy();
  });

  it('the first 256 that wait are answered, and the next is told to come again', async () => {
    const text = await rawConnection(postern.url, head('GET /').repeat(300)).closed;
    expect(statusesIn(text)).toEqual([...Array(257).fill(200), 503]);
  });
});
