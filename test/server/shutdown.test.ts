import { once } from 'node:events';
import { Agent, createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { it } from 'vitest';
import { Connections } from '../../src/server/connections.js';
import { drain } from '../../src/server/shutdown.js';
import { openWebSocket, startApp } from '../support/app.js';
import { request } from '../support/client.js';
import { keepDoing, newSession, statusOf } from '../support/operations.js';
import { startPostern } from '../support/postern.js';
import { listen } from '../support/programs.js';
import { head, rawConnection } from '../support/raw.js';

it.concurrent.for([1, 2])('SIGTERM under load fails no request, with workers: %i', async (workers, { expect }) => {
  const held = [];
  const app = await startApp({ '/held': (_, response) => held.push(response) });
  const shutdown = { delay: '3s', timeout: '10m' };
  const postern = await startPostern({ workers, shutdown, upstreams: [{ url: app.url }] });
  const headers = await newSession(postern, 'alice');
  const slow = request(`${postern.url}/held`, { headers });
  const tunnel = await openWebSocket(postern.url, { headers });
  const silent = rawConnection(postern.url);
  const agent = new Agent({ keepAlive: true });
  const load = keepDoing(8, () =>
    sleep(20).then(async () => (await request(postern.url, { headers, agent, body: 'x' })).status),
  );
  await expect.poll(() => load.results.length > 20 && held.length).toBe(1);

  postern.child.kill('SIGTERM');
  await expect.poll(() => statusOf(postern, '/oauth/readyz')).toBe(503);
  expect(await statusOf(postern, '/oauth/healthz')).toBe(200);
  // As a load balancer would, the clients go on for a moment after readiness has failed.
  const sent = load.results.length;
  await expect.poll(() => load.results.length).toBeGreaterThan(sent + 8);
  expect(new Set(await load())).toEqual(new Set([200]));

  await Promise.all([tunnel.closed, silent.closed]);
  held[0].end('at last');
  expect((await slow).text).toBe('at last');
  expect((await postern.exited).code).toBe(0);
});

it.concurrent('a request that outlasts the deadline is cut, and the exit is clean', async ({ expect }) => {
  const app = await startApp({ '/': () => {} });
  const upstreams = [{ url: app.url, rules: [{ allow: 'anyone' }] }];
  const postern = await startPostern({ shutdown: { delay: '0s', timeout: '200ms' }, upstreams });
  const stuck = rawConnection(postern.url, head('GET /'));
  await expect.poll(() => app.seen).toHaveLength(1);
  expect([(await postern.stop('SIGTERM')).code, await stuck.closed]).toEqual([0, '']);
});

it.concurrent('a reply that has ended still reaches a slow client whole', async ({ expect }) => {
  const size = 16 * 2 ** 20;
  const server = createServer((_, response) => response.end(Buffer.alloc(size)));
  const connections = new Connections(server, { accept: () => true, sendTimeout: 60_000 });
  const client = rawConnection(`http://127.0.0.1:${await listen(server)}`, head('GET /'));
  client.socket.pause();
  await once(server, 'request');
  const drained = drain([{ server, connections }], { closeTunnels() {} }, 60_000);
  client.socket.resume();
  await drained;
  expect((await client.closed).length).toBeGreaterThan(size);
});
