import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { Group } from '../../src/resources/kinds/users.js';
import { openStore } from '../../src/store/open.js';
import { bearer } from '../rbac/objects.js';
import { apiClient, credentialsIn } from '../support/api.js';
import { request } from '../support/client.js';
import { newSession, newToken, statusOf } from '../support/operations.js';
import { runPostern } from '../support/postern.js';
import { POSTGRES_TOOLS, runTool, sql, startPostgres } from '../support/postgres.js';
import { describeWith, folderWith } from '../support/programs.js';
import { startRelay } from '../support/relay.js';
import { GROUPS, grant, REFUSED, startReplica } from './replica.js';

const revisionOf = async (url) => Number((await sql(url, 'SELECT revision FROM postern_state'))[0].revision);
const codesOf = (watch) => watch.events.filter(({ type }) => type === 'ERROR').map(({ object }) => object.code);

/** Writes, as another replica would, until the store has this revision. */
async function writeUntil(url, revision, { sweep = false } = {}) {
  const store = await openStore(url);
  while (store.revision < revision) await store.create(Group, { metadata: { name: `g${store.revision}` }, users: [] });
  if (sweep) {
    vi.setSystemTime(Date.now() + 600_000);
    await store.sweep().finally(vi.useRealTimers);
  }
  await store.close();
}

/** Makes grants that `restore` will lose, and expects the replica to lose them too. */
async function expectToFollow(replica, alice, restore) {
  const statuses = await grant(replica, alice);
  const watch = await replica.root.watch(`${GROUPS}?watch=true`);
  await expect.poll(watch.seen).toContain('ADDED staff');
  await restore();
  await expect.poll(statuses).toEqual(REFUSED);
  await expect.poll(() => codesOf(watch)).toEqual([410]);
  expect(await statusOf(replica, '/', alice)).toBe(200);
  await expect.poll(replica.readiness).toBe('200 OK');
}

describeWith(POSTGRES_TOOLS, 'a replica whose PostgreSQL goes back in time', () => {
  let postgres;
  let url;
  let link;
  let replica;
  let alice;
  const dump = join(folderWith(), 'dump');
  const pgRestore = (...flags) => runTool('pg_restore', ['-d', url, ...flags, dump]);

  beforeAll(async () => {
    postgres = await startPostgres();
    url = await postgres.newDatabase();
    link = await startRelay(postgres.port);
    replica = await startReplica({ store: url.replace(`:${postgres.port}/`, `:${link.port}/`) });
    alice = bearer(await newToken(replica, 'alice'));
    await replica.root.create(GROUPS, { metadata: { name: 'edited' }, users: [] });
    await replica.root.create(GROUPS, { metadata: { name: 'other' }, users: [] });
    await runTool('pg_dump', ['-Fc', '-f', dump, url]);
  });

  it('follows pg_restore while it is connected', () => expectToFollow(replica, alice, () => pgRestore('--clean')));

  it.each([
    ['shorter', -1, false],
    ['exactly as long', 0, false],
    ['longer', 20, false],
    ['exactly as long, and swept', 0, true],
    ['longer, and swept', 20, true],
  ])('follows a new history that is %s', (_, more, sweep) =>
    expectToFollow(replica, alice, async () => {
      link.cut();
      const lost = await revisionOf(url);
      await pgRestore('--clean');
      await writeUntil(url, lost + more, { sweep });
      expect(await revisionOf(url)).toBe(lost + more);
      link.mend();
    }),
  );

  it('neither reads nor writes a restore that is only half done', () =>
    expectToFollow(replica, alice, async () => {
      await sql(url, 'DROP TABLE postern_state, postern_objects, postern_changes');
      await pgRestore('--section=pre-data');
      // A parallel restore may fill the small table first.
      await pgRestore('--data-only', '-t', 'postern_state');
      await expect.poll(replica.readiness).toBe("503 the store's tables are missing or incomplete");
      expect((await replica.root.post(GROUPS, { metadata: { name: 'early' }, users: [] })).status).toBe(503);
      await pgRestore('--data-only', '-t', 'postern_objects', '-t', 'postern_changes');
      await pgRestore('--section=post-data');
    }));

  it('takes no version of the lost history for one of the new, even if it was not running', async () => {
    const path = `${GROUPS}/edited`;
    const restartOnBackup = async () => {
      await replica.stop('SIGINT');
      await pgRestore('--clean');
      await replica.restart();
    };
    await restartOnBackup();
    const lost = (await replica.root.patch(path, { users: ['lost'] })).body;
    const page = (await replica.root.get(`${GROUPS}?limit=1`)).body.metadata;
    const revision = await revisionOf(url);
    await restartOnBackup();
    await replica.root.patch(path, { users: ['kept'] });
    expect(await revisionOf(url)).toBe(revision);

    const { resourceVersion } = lost.metadata;
    expect((await replica.root.send('PUT', path, { ...lost, users: ['late'] })).status).toBe(409);
    expect((await replica.root.delete(path, { preconditions: { resourceVersion } })).status).toBe(409);
    expect((await replica.root.get(`${GROUPS}?limit=1&continue=${page.continue}`)).status).toBe(410);
    const watch = await replica.root.watch(`${GROUPS}?watch=true&resourceVersion=${page.resourceVersion}`);
    await expect.poll(() => codesOf(watch)).toEqual([410]);
  });

  it('follows a failover to a streaming standby that lags', async () => {
    const standby = await (await postgres.baseBackup('--write-recovery-conf')).start();
    const standbyUrl = url.replace(`:${postgres.port}/`, `:${standby.port}/`);
    await replica.root.create(GROUPS, { metadata: { name: 'streamed' }, users: [] });
    await expect.poll(() => revisionOf(standbyUrl)).toBe(await revisionOf(url));
    await sql(standbyUrl, "ALTER SYSTEM SET primary_conninfo = ''");
    await sql(standbyUrl, 'SELECT pg_reload_conf()');
    await expect.poll(() => sql(standbyUrl, 'SELECT 1 FROM pg_stat_wal_receiver')).toEqual([]);

    await expectToFollow(replica, alice, async () => {
      const lost = await revisionOf(url);
      await postgres.stop();
      await sql(standbyUrl, 'SELECT pg_promote()');
      await writeUntil(standbyUrl, lost + 10);
      await standby.stop();
      postgres = await standby.startAt(postgres.port);
    });
    expect((await replica.root.get(`${GROUPS}/streamed`)).status).toBe(200);
  });

  it('follows a point-in-time recovery', async () => {
    const backup = await postgres.baseBackup();
    await replica.root.create(GROUPS, { metadata: { name: 'replayed' }, users: [] });
    await sql(url, "SELECT pg_create_restore_point('target')");

    await expectToFollow(replica, alice, async () => {
      await postgres.stop();
      const settings = [
        `restore_command = 'cp ${postgres.data}/pg_wal/%f %p'`,
        "recovery_target_name = 'target'",
        "recovery_target_action = 'promote'",
      ];
      appendFileSync(join(backup.data, 'postgresql.conf'), `${settings.join('\n')}\n`);
      writeFileSync(join(backup.data, 'recovery.signal'), '');
      await backup.start(postgres.port);
    });
    expect((await replica.root.get(`${GROUPS}/replayed`)).status).toBe(200);
  });
});

describe('workers whose SQLite store is restored', () => {
  let replica;
  let alice;
  const postern = async (args, input?) => {
    const result = await runPostern(args, { cwd: replica.folder, input });
    expect(result.code, result.stderr).toBe(0);
    return result.stdout;
  };
  const rebuilt = () => replica.logs().filter(({ msg }) => msg.startsWith('the store was restored')).length;

  beforeAll(async () => {
    replica = await startReplica({ workers: 2 });
    alice = bearer(await newToken(replica, 'alice'));
  });

  it('all follow an import', async () => {
    const backup = await postern(['export', '--store', 'data']);
    await expectToFollow(replica, alice, () => postern(['import', '--store', 'data', '--replace'], backup));
    await expect.poll(rebuilt).toBe(2);
  });

  it('all move over to a copy of the folder', async () => {
    const shell = (script) => execFileSync('sh', ['-c', script], { cwd: replica.folder });
    shell('cp -a data copy');
    await expectToFollow(replica, alice, async () => {
      shell('rm -r data && mv copy data');
      await expect.poll(replica.readiness).toBe('503 the store was replaced');
    });
    await expect.poll(rebuilt).toBe(4);
    const token = bearer(await newToken(replica, 'bob'));
    await replica.restart('SIGTERM');
    expect(await statusOf(replica, '/', token)).toBe(200);
  });

  it('take on the cookie key, the CA and the signing keys of another store', async () => {
    const other = await startReplica();
    const adminOf = ({ folder }) => credentialsIn(readFileSync(join(folder, 'data/admin.kubeconfig'), 'utf8'));
    const [oldAdmin, newAdmin] = [adminOf(replica), adminOf(other)];
    const session = await newSession(other, 'alice');
    for (const _ of ['one worker', 'the other']) expect(await statusOf(replica, '/', alice)).toBe(200);
    const backup = await postern(['export', '--store', join(other.folder, 'data')]);
    await postern(['import', '--store', 'data', '--replace'], backup);
    await expect.poll(rebuilt).toBe(2);

    const origin = `https://${replica.listen.api}`;
    expect((await apiClient(origin, newAdmin).get(GROUPS)).status).toBe(200);
    expect((await apiClient(origin, { ...oldAdmin, ca: newAdmin.ca }).get(GROUPS)).status).toBe(401);
    const { headers } = (await request(replica.url, { headers: session })).json();
    const keys = createLocalJWKSet((await request(`${replica.url}/oauth/jwks`)).json());
    expect((await jwtVerify(headers['x-postern-assertion'], keys)).payload.sub).toBe('alice');
  });
});
