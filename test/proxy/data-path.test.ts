import http from 'node:http';
import https from 'node:https';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { createCA, httpAndHttps } from '../support/certificates.js';
import { newSession, statusOf } from '../support/operations.js';
import { htpasswd, startPostern } from '../support/postern.js';
import { atEnd } from '../support/programs.js';
import { bytesFor, sendPlanned, startPlannedApp } from '../support/traffic.js';

const USERS = ['alice', 'bob', 'carol', 'dave'];
/** A run is some twenty requests, so this property takes a tenth of the runs that others do. */
const RUNS = Math.ceil(fc.readConfigureGlobal().numRuns / 10);
const KINDS = {
  plain: 10,
  'early reply': 2,
  'aborted upload': 1,
  'aborted download': 1,
  'cut reply': 1,
  'reset reply': 1,
  upgrade: 1,
  'upgrade with a body': 1,
};

const nearBoundary = fc
  .tuple(fc.constantFrom(16, 32, 64, 128), fc.integer({ min: -300, max: 300 }))
  .map(([kib, offset]) => kib * 1024 + offset);
const size = fc.oneof(
  { weight: 2, arbitrary: fc.constantFrom(0, 1, 1000) },
  { weight: 5, arbitrary: nearBoundary },
  { weight: 3, arbitrary: fc.constantFrom(16_384, 20_000, 40_000, 65_536, 66_000, 100_000) },
  { weight: 1, arbitrary: fc.constant(2 ** 20) },
);
const plan = fc.record({
  kind: fc.oneof(...Object.entries(KINDS).map(([kind, weight]) => ({ weight, arbitrary: fc.constant(kind) }))),
  method: fc.constantFrom('GET', 'GET', 'POST', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'HEAD'),
  hasBody: fc.constantFrom(true, true, false),
  size,
  chunked: fc.boolean(),
  pieces: fc.constantFrom(1, 1, 2, 7),
  replySize: size,
  replyChunked: fc.boolean(),
  interim: fc.constantFrom(0, 0, 0, 100, 103),
  delay: fc.constantFrom(0, 0, 0, 30),
});

let postern;
let ca;
let lastId = 0;
const apps = {};
const sessions = {};

beforeAll(async () => {
  ca = createCA();
  apps.http = await startPlannedApp();
  apps.https = await startPlannedApp(ca.server());
  postern = await startPostern(
    {
      ...httpAndHttps(ca),
      upstreams: [{ url: `${apps.http.url}/http` }, { url: `${apps.https.url}/https`, ca: { file: ca.certFile } }],
    },
    { files: { 'users.htpasswd': htpasswd(...USERS) } },
  );
  for (const user of USERS) sessions[user] = await newSession(postern, user);
});

/** Leaves out what the kind of plan, or the app's side of it, cannot do. */
function settle({ hasBody, ...drawn }, appScheme) {
  const settled = { ...drawn, id: ++lastId };
  // Node.js cannot reset a TLS socket.
  if (settled.kind === 'reset reply' && appScheme === 'https') settled.kind = 'cut reply';
  if (settled.kind !== 'plain' && settled.method === 'HEAD') settled.method = 'DELETE';
  // The app is told to close after the body of a safe method, and over TLS an early close may cost the reply.
  if (settled.kind === 'early reply' && /GET|OPTIONS/.test(settled.method)) settled.method = 'DELETE';
  if (!hasBody && settled.kind === 'plain') Object.assign(settled, { size: 0, chunked: false });
  return settled;
}

const startsWith = (whole, start) => whole.subarray(0, start.length).equals(start);

async function checkPlan(plan, user, app, outcome) {
  const { kind, id } = plan;
  const sent = bytesFor(`request ${id}`, plan.size);
  const reply = bytesFor(`reply ${id}`, plan.method === 'HEAD' ? 0 : plan.replySize);
  const arrivals = await Promise.all(app.received.get(id) ?? []);
  for (const arrival of arrivals) expect(arrival.user).toBe(user);

  if (kind === 'upgrade with a body') {
    expect([outcome.error, outcome.status, arrivals]).toEqual([undefined, 400, []]);
  } else if (kind === 'aborted upload') {
    expect(outcome.error).toBeDefined();
    for (const { complete, bytes } of arrivals) expect([complete, startsWith(sent, bytes)]).toEqual([false, true]);
  } else if (kind === 'cut reply' || kind === 'reset reply') {
    const looksComplete = outcome.status === 200 && outcome.complete;
    expect(looksComplete).toBe(false);
    if (outcome.status === 200)
      expect([outcome.stamp, startsWith(reply, outcome.bytes)]).toEqual([`${id} ${user}`, true]);
  } else {
    expect([outcome.error, outcome.status]).toEqual([undefined, kind === 'upgrade' ? 101 : 200]);
    expect([outcome.stamp, startsWith(reply, outcome.bytes)]).toEqual([`${id} ${user}`, true]);
    if (kind !== 'aborted download') expect([outcome.complete, outcome.bytes.length]).toEqual([true, reply.length]);
    expect(arrivals).toHaveLength(1);
    const [{ method, complete, bytes }] = arrivals;
    expect(method).toBe(kind === 'upgrade' ? 'GET' : plan.method);
    if (kind !== 'early reply') expect([complete, bytes.length, bytes.equals(sent)]).toEqual([true, sent.length, true]);
  }
}

describe.each([
  ['http', 'http'],
  ['https', 'http'],
  ['https', 'https'],
])('between %s clients and an %s app', (scheme, appScheme) => {
  it('each byte of several users at once reaches the right party, in order, and Postern lives', async () => {
    const { Agent } = scheme === 'https' ? https : http;
    const agents = USERS.map(() => new Agent({ keepAlive: true, maxSockets: 1, ca: ca.cert }));
    atEnd(() => agents.map((agent) => agent.destroy()));
    const url = `${scheme}://${postern.listen[scheme]}`;
    const kindsSeen = new Set();

    const actAs = async (user, agent, plans) => {
      for (const drawn of plans) {
        const plan = settle(drawn, appScheme);
        kindsSeen.add(drawn.kind);
        const outcome = await sendPlanned(plan, { url, path: `/${appScheme}`, agent, headers: sessions[user] });
        await checkPlan(plan, user, apps[appScheme], outcome).catch((cause) => {
          throw new Error(`${user}: ${JSON.stringify(plan)}`, { cause });
        });
        apps[appScheme].received.delete(plan.id);
      }
    };
    const plansOfAll = fc.tuple(...USERS.map(() => fc.array(plan, { minLength: 4, maxLength: 8 })));
    const check = async (plans) =>
      void (await Promise.all(USERS.map((user, at) => actAs(user, agents[at], plans[at]))));
    // A failure may hang on timing, so it is reported as it was found and not shrunk.
    await fc.assert(fc.asyncProperty(plansOfAll, check), { numRuns: RUNS, endOnFailure: true, unbiased: true });

    expect([...kindsSeen].sort()).toEqual(Object.keys(KINDS).sort());
    expect(await statusOf(postern, '/oauth/healthz')).toBe(200);
  });
});
