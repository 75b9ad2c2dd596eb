import { once } from 'node:events';
import { WebSocket } from 'ws';
import { load, proveItRefuses } from '../load.mjs';
import { nodeServer } from '../peers.mjs';
import { postern, RULES } from '../postern.mjs';
import { atMost, table, whole } from '../report.mjs';
import { OTHER_CORES } from '../rig.mjs';
import { cookieFor } from '../sign-in.mjs';

const SOCKETS = 5000;
const STEPS = 10;
const STEP_SECONDS = 30;
/** How many of the sockets are closed and opened again in each step. */
const CHURN = 500;

/** Five minutes of full load beside 5,000 WebSockets. Throws if one closes or fails to echo. */
export async function soak(app) {
  const echo = await nodeServer('echo-sockets', [], { cores: OTHER_CORES });
  const server = await postern(app, { upstreams: [app, `${echo.url}/sockets`].map((url) => ({ url, rules: RULES })) });
  await proveItRefuses({ ...server, name: 'Postern' });
  const credential = await cookieFor(server.url);
  const open = async () => {
    const socket = new WebSocket(`${server.url.replace('http', 'ws')}/sockets`, { headers: credential });
    await once(socket, 'open');
    return socket;
  };
  const sockets = [];
  const samples = [];
  for (let step = 1; step <= STEPS; step++) {
    for (const socket of sockets.splice(0, CHURN)) socket.close();
    while (sockets.length < SOCKETS) sockets.push(...(await Promise.all(Array.from({ length: 100 }, open))));
    const { rate } = await load({ ...server, name: 'Postern', credential }, STEP_SECONDS);
    const echoed = (socket) => {
      socket.send('still there?');
      return once(socket, 'message', { signal: AbortSignal.timeout(10_000) });
    };
    await Promise.all(sockets.map(echoed));
    samples.push({ seconds: step * STEP_SECONDS, rate, mib: server.memoryMib(), descriptors: server.descriptors() });
  }
  for (const socket of sockets) socket.terminate();

  table(
    ['Seconds', 'Requests a second', 'Memory, MiB', 'Descriptors'],
    samples.map((sample) => Object.values(sample).map(whole)),
  );
  const highest = (field, from, to) => Math.max(...samples.slice(from, to).map((sample) => sample[field]));
  for (const [field, name, bound] of [
    ['mib', 'Memory', 1.1],
    ['descriptors', 'Descriptors', 1.005],
  ]) {
    atMost(
      `${name} in the second half of the soak, against the first`,
      highest(field, STEPS / 2) / highest(field, 0, STEPS / 2),
      bound,
    );
  }
}
