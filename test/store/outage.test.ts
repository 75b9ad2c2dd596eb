import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, it } from 'vitest';
import { askForToken } from '../support/operations.js';
import { runPostern } from '../support/postern.js';
import { POSTGRES, sql, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { startReplica } from './replica.js';

const [STARTED, ENDED] = ['the store is unavailable', 'the store is available again'];

describeWith(POSTGRES, 'a PostgreSQL store that fails under a replica', () => {
  let postgres;
  /** The superuser's URL. Postern's own role is an ordinary one. */
  let url;
  let replica;
  let logged = 0;
  const newOutages = () => replica.outages().slice(logged);

  beforeAll(async () => {
    postgres = await startPostgres();
    url = await postgres.newDatabase();
    await sql(url, 'CREATE ROLE app LOGIN; GRANT CREATE ON SCHEMA public TO app');
    replica = await startReplica({ store: url.replace('//postern:', '//app:') });
  });

  async function expectRecovery() {
    await expect.poll(() => newOutages().at(-1)?.msg).toBe(ENDED);
    expect(await replica.readiness()).toBe('200 OK');
    expect((await askForToken(replica, 'alice')).status).toBe(302);
    const messages = newOutages().map(({ msg }) => msg);
    expect(messages.filter((msg) => msg === STARTED || msg === ENDED)).toEqual([STARTED, ENDED]);
    logged += messages.length;
  }

  async function expectProblem(summary, cause) {
    await expect.poll(() => newOutages().at(-1)?.reason).toMatch(cause);
    expect(await replica.readiness()).toBe(`503 ${summary}`);
    const [check, start] = await Promise.all([
      replica.check(),
      runPostern(['--config', 'postern.yaml'], { cwd: replica.folder }),
    ]);
    expect([check.code, check.stdout]).toEqual([1, expect.stringMatching(cause)]);
    expect([start.code, start.stderr]).toEqual([1, expect.stringMatching(cause)]);
    expect((await askForToken(replica, 'alice')).status).toBe(503);
  }

  it('is logged once when it stops and once when it is back, with no request', async () => {
    await postgres.stop();
    await expect.poll(newOutages).toHaveLength(1);
    await sleep(1200);
    expect(newOutages()).toMatchObject([{ reason: expect.stringMatching(/ECONNRE|terminat|shutting down/) }]);
    await postgres.start();
    await expectRecovery();
    expect(replica.output()).not.toContain('hunter2');
  });

  it('is noticed as a standby', async () => {
    const signal = join(postgres.data, 'standby.signal');
    await postgres.stop();
    writeFileSync(signal, '');
    await postgres.start();
    await expectProblem('the store is read-only', /is a standby, so the store is read-only/);
    await postgres.stop();
    rmSync(signal);
    await postgres.start();
    await expectRecovery();
  });

  it.each([
    [
      'read-only by default',
      'ALTER ROLE app SET default_transaction_read_only = on',
      'ALTER ROLE app RESET default_transaction_read_only',
      'the store is read-only',
      /default_transaction_read_only is on/,
    ],
    [
      'without the right to write',
      'REVOKE INSERT ON postern_objects FROM app',
      'GRANT INSERT ON postern_objects TO app',
      'the store is read-only',
      /lacks the right INSERT on postern_objects/,
    ],
    [
      'without the right to read',
      'REVOKE SELECT ON postern_objects FROM app',
      'GRANT SELECT ON postern_objects TO app',
      'Postern lacks rights in the store',
      /may not SELECT from postern_objects/,
    ],
    ...['postern_objects', 'postern_state'].map((table) => [
      `without its table ${table}`,
      `ALTER TABLE ${table} RENAME TO hidden`,
      `ALTER TABLE hidden RENAME TO ${table}`,
      "the store's tables are missing or incomplete",
      new RegExp(`there is no table ${table}`),
    ]),
  ])('is noticed when it is %s', async (_, fail, mend, summary, cause) => {
    await sql(url, fail);
    await expectProblem(summary, cause);
    await sql(url, mend);
    await expectRecovery();
  });

  it('is noticed when a page of it is damaged', async () => {
    const [{ file }] = await sql(url, "SELECT pg_relation_filepath('postern_objects') AS file");
    await postgres.stop();
    writeFileSync(join(postgres.data, file), Buffer.alloc(8 * 8192, 0xff), { flag: 'r+' });
    await postgres.start();
    const check = await replica.check();
    expect([check.code, check.stdout]).toEqual([1, expect.stringMatching(/invalid page.*the store is damaged/)]);
    await replica.root.get('/apis/rbac.authorization.k8s.io/v1/clusterroles');
    await expect.poll(replica.readiness).toBe('503 the store is damaged');
  });

  it('is noticed when the database is dropped', async () => {
    const name = new URL(url).pathname.slice(1);
    await sql(url.replace(name, 'postgres'), `DROP DATABASE ${name} WITH (FORCE)`);
    await expectProblem('the store is missing', /does not exist, so the store is missing/);
  });
});
