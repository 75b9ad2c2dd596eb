import { setTimeout as sleep } from 'node:timers/promises';
import { compare } from '../load.mjs';
import * as peers from '../peers.mjs';
import { hub, oauthProxy, postern, sidecar } from '../postern.mjs';
import { atLeast, atMost, rates, table, unmeasured, whole } from '../report.mjs';
import { cookieFor, tokenFrom } from '../sign-in.mjs';

const sidecarCookie = ({ url }) => cookieFor(`${url}/oauth/start`, '_oauth_proxy');

async function proveReply({ name, url, credential }, status, length) {
  const reply = await fetch(url, { headers: credential, redirect: 'manual' });
  const { byteLength } = await reply.arrayBuffer();
  if (reply.status !== status || (length && byteLength !== length))
    throw new Error(`${name} answered ${reply.status} with ${byteLength} bytes, where ${status} was due`);
}

/** Signed-in requests beside the peers, and the memory that they take. */
export async function throughput(app) {
  const authority = (await hub()).url;
  const [standalone, beside, idle] = [
    await postern(app, { users: 2 }),
    await sidecar(app, authority),
    await peers.bareServer(),
  ];
  await sleep(3000);
  const unused = { standalone: standalone.memoryMib(), sidecar: beside.memoryMib() };

  const ours = [
    { ...standalone, name: 'Postern, cookie', credential: await cookieFor(standalone.url) },
    { ...standalone, name: 'Postern, bearer', credential: await tokenFrom(standalone.url) },
    { ...beside, name: 'Postern sidecar, cookie', credential: await sidecarCookie(beside) },
    { ...beside, name: 'Postern sidecar, bearer', credential: await tokenFrom(authority) },
  ];
  await sleep(15_000);
  const memory = { bare: idle.memoryMib(), standalone: standalone.memoryMib(), sidecar: beside.memoryMib() };

  const [apache, caddy, bare] = [await peers.apache(app), await peers.caddy(app), await peers.bareForwarder(app)];
  const others = [apache, caddy, bare, await peers.nginx(app), await peers.httpProxy(app)];
  if (process.env.OAUTH_PROXY_BIN) {
    const real = await oauthProxy(app, authority);
    others.push({ ...real, name: 'oauth-proxy, cookie', credential: await sidecarCookie(real) });
  }
  // user1 has no binding, so only the review can refuse them.
  await proveReply({ ...ours[1], credential: await tokenFrom(standalone.url, 'user1') }, 403);
  await proveReply({ ...ours[3], credential: await tokenFrom(authority, 'user1') }, 403);
  for (const subject of [...ours, ...others]) await proveReply(subject, 200, 1024);
  const results = await compare([...ours, ...others]);
  rates(results);
  table(
    ['Resident memory, MiB', 'Before any request', 'Idle, after a sign-in', 'Peak under this load'],
    [
      [idle.name, whole(memory.bare), '', ''],
      ['Postern', whole(unused.standalone), whole(memory.standalone), whole(standalone.peakMemoryMib())],
      ['Postern sidecar', whole(unused.sidecar), whole(memory.sidecar), whole(beside.peakMemoryMib())],
    ],
  );

  const slowest = Math.min(...ours.map(({ name }) => results[name].rate));
  const floors = { [apache.name]: 1.1, [caddy.name]: 1.25, 'oauth-proxy, cookie': 1.35, [bare.name]: 0.9 };
  for (const [name, floor] of Object.entries(floors)) {
    if (results[name]) atLeast(`Postern's slowest case, against ${name}`, slowest / results[name].rate, floor);
    else unmeasured(`Against ${name}`);
  }
  atMost(
    "Postern's worst p99, against Caddy's",
    Math.max(...ours.map(({ name }) => results[name].p99)) / results[caddy.name].p99,
    1.2,
  );
  atMost('Memory of an idle sidecar, against a bare server', memory.sidecar / memory.bare, 2);
  atMost('Memory of a sidecar under load, against an idle bare server', beside.peakMemoryMib() / memory.bare, 3.5);
  atMost('Memory of Postern under load, against an idle bare server', standalone.peakMemoryMib() / memory.bare, 3.5);
}
