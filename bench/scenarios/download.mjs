import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { median, proveItRefuses, ROUNDS } from '../load.mjs';
import { caddy } from '../peers.mjs';
import { postern } from '../postern.mjs';
import { atLeast, atMost, table, whole } from '../report.mjs';
import { OTHER_CORES } from '../rig.mjs';
import { cookieFor } from '../sign-in.mjs';

async function mibPerSecond(url, cookie) {
  const curl = [
    'curl',
    '-sf',
    '-o',
    '/dev/null',
    '-b',
    cookie,
    '-w',
    '%{size_download} %{speed_download}',
    `${url}/large`,
  ];
  const [size, speed] = (await promisify(execFile)('taskset', ['-c', OTHER_CORES, ...curl])).stdout
    .split(' ')
    .map(Number);
  if (size !== 2 ** 30) throw new Error(`${url} gave ${size} bytes`);
  return speed / 2 ** 20;
}

export async function download(app) {
  const servers = [{ ...(await postern(app)), name: 'Postern' }, await caddy(app)];
  const { cookie } = await cookieFor(servers[0].url);
  await proveItRefuses(servers[0]);
  // Or whoever goes first would wait for the page cache to fill.
  await mibPerSecond(app, cookie);
  const before = servers.map((server) => server.memoryMib());
  const speeds = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, { url }] of servers.entries()) speeds[at].push(await mibPerSecond(url, cookie));
  }
  const rows = servers.map((server, at) => [
    server.name,
    whole(median(speeds[at])),
    whole(before[at]),
    whole(server.peakMemoryMib()),
  ]);
  table(['A download of 1 GiB', 'MiB a second', 'Memory before, MiB', 'Peak'], rows);
  atLeast('A download of 1 GiB, against Caddy', median(speeds[0]) / median(speeds[1]), 0.7);
  atMost('Memory gained in a download, against its size', (servers[0].peakMemoryMib() - before[0]) / 1024, 0.05);
}
