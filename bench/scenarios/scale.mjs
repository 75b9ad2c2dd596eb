import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Session, SignIn } from '../../build/authority/local/records.js';
import { mapIdentity } from '../../build/identity/mapping.js';
import { htpasswdProvider } from '../../build/identity/providers/htpasswd/provider.js';
import { Sealer } from '../../build/keys/sealer.js';
import { RoleBinding } from '../../build/resources/kinds/rbac.js';
import { openStore } from '../../build/store/open.js';
import { compare } from '../load.mjs';
import { COOKIE_SECRET, postern, QUICK_HASH, viewBinding } from '../postern.mjs';
import { atLeast, atMost, rates, table, whole } from '../report.mjs';
import { file, folder } from '../rig.mjs';
import { PASSWORD } from '../sign-in.mjs';

/** Fills a store directly, since that many real sign-ins would take longer than the rest of the run. */
async function storeWith(name, { users = 0, sessions = 0, bindings }) {
  const location = `${folder}/${name}`;
  const store = await openStore(location);
  const now = Date.now();
  const expiresAt = now + 86_400_000;
  await store.transaction(async (writer) => {
    for (let n = 0; n < bindings; n++) await writer.create(RoleBinding, viewBinding(`user${n}`));
    for (let n = 0; n < sessions; n++) {
      const name = `user${n % users}`;
      const provider = htpasswdProvider(new Map([[name, { scheme: 'sha1', text: QUICK_HASH }]]));
      const identity = await (await provider.find(name)).verify(PASSWORD);
      const { metadata } = await mapIdentity(writer, { name: 'local', mappingMethod: 'claim' }, identity);
      const shared = { userName: metadata.name, expiresAt };
      await writer.create(SignIn, {
        ...shared,
        metadata: { name: `${n}` },
        userUID: metadata.uid,
        provider: 'local',
        identity,
        checkedAt: now,
      });
      const hash = createHash('sha256').update(idOf(n)).digest('base64url');
      const seen = { startedAt: now, lastSeenAt: now, address: '127.0.0.1', userAgent: 'wrk' };
      await writer.create(Session, { ...shared, ...seen, metadata: { name: hash }, signIn: `${n}` });
    }
  });
  await store.close();
  return location;
}

const idOf = (n) => String(n).padStart(43, '0');

async function subject(app, name, counts) {
  const store = await storeWith(`store-${counts.sessions}`, counts);
  const sealer = new Sealer([COOKIE_SECRET]);
  const cookies = [];
  for (let n = 0; n < counts.users; n++) cookies.push(`_postern=${await sealer.seal({ id: idOf(n) })}\n`);
  const server = await postern(app, { store, users: counts.users, objects: [] });
  return { ...server, name, cookieFile: file(`cookies-${counts.sessions}`, cookies.join('')), warmSeconds: 15 };
}

export async function sessions(app) {
  const small = await subject(app, 'One session, one binding', { users: 1, sessions: 1, bindings: 1 });
  const large = await subject(app, '100,000 sessions, 10,000 of them active, 10,000 bindings', {
    users: 10_000,
    sessions: 100_000,
    bindings: 10_000,
  });
  const results = await compare([small, large]);
  rates(results);
  atLeast('A large store, against a small one', results[large.name].rate / results[small.name].rate, 0.85);
}

export async function bindings(app) {
  const measured = [];
  for (const count of [1, 10_000, 100_000]) {
    const stored = { store: await storeWith(`bindings-${count}`, { bindings: count }), objects: [] };
    const declared = { objects: Array.from({ length: count }, (_, n) => viewBinding(`user${n}`)) };
    for (const [place, settings] of [
      ['the store', stored],
      ['a manifest', declared],
    ]) {
      const server = await postern(app, settings);
      await sleep(2000);
      measured.push({ count, place, startMs: server.startMs, mib: server.peakMemoryMib() });
      await server.stop();
    }
  }
  table(
    ['Bindings', 'In', 'Start, ms', 'Peak memory, MiB'],
    measured.map(({ count, place, startMs, mib }) => [whole(count), place, whole(startMs), whole(mib)]),
  );
  // What one binding takes is taken off, or the fixed cost would hide the growth.
  const gain = (field, at) => measured[at][field] - measured[at % 2][field];
  const growth = (field) => Math.max(gain(field, 4) / gain(field, 2), gain(field, 5) / gain(field, 3));
  atMost('Start-up with ten times the bindings', growth('startMs'), 10);
  atMost('Memory with ten times the bindings', growth('mib'), 10);
}
