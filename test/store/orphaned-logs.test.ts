import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { bearer } from '../rbac/objects.js';
import { newToken, statusOf } from '../support/operations.js';
import { runPostern } from '../support/postern.js';
import { startReplica } from './replica.js';

const fileOf = ({ folder }) => join(folder, 'data/postern.db');
const orphansOf = ({ folder }) => readdirSync(join(folder, 'data')).filter((name) => name.includes('orphaned'));
const run = ({ folder }, args, input) => runPostern([...args, '--config', 'postern.yaml'], { cwd: folder, input });

function putInPlace(copy, file) {
  copyFileSync(copy, `${file}.new`);
  renameSync(`${file}.new`, file);
}

it.each([1, 2])('keeps the log of a database that was replaced by an exact copy, with %i workers', async (workers) => {
  const replica = await startReplica({ workers });
  const token = bearer(await newToken(replica, 'alice'));
  putInPlace(fileOf(replica), fileOf(replica));
  await replica.restart();
  expect([await statusOf(replica, '/', token), orphansOf(replica)]).toEqual([200, []]);
});

it('reports each log that it sets aside, overwrites none, and leaves its writes recoverable', async () => {
  const replica = await startReplica();
  const file = fileOf(replica);
  await replica.stop();
  copyFileSync(file, `${file}.older`);
  await replica.restart();
  await newToken(replica, 'bob');
  await replica.restart();
  const token = bearer(await newToken(replica, 'alice'));
  renameSync(file, `${file}.own`);
  putInPlace(`${file}.older`, file);
  await replica.stop();
  await expect.poll(replica.output).toContain("renamed the store's write-ahead log");
  const first = readFileSync(`${file}-wal.orphaned`);

  const warning = 'postern.db-wal.orphaned may hold writes';
  expect(await replica.check()).toMatchObject({ code: 0, stderr: expect.stringContaining(warning) });
  await replica.restart();
  expect(replica.output()).toContain(warning);
  rmSync(file);
  await replica.stop();
  expect(orphansOf(replica)).toEqual(['postern.db-wal.orphaned', 'postern.db-wal.orphaned.2']);
  expect(readFileSync(`${file}-wal.orphaned`).equals(first)).toBe(true);

  renameSync(`${file}.own`, file);
  renameSync(`${file}-wal.orphaned`, `${file}-wal`);
  await replica.restart();
  expect(await statusOf(replica, '/', token)).toBe(200);
});

describe('a database that was deleted under a running Postern', () => {
  async function startAndDelete() {
    const replica = await startReplica();
    const token = bearer(await newToken(replica, 'alice'));
    const backup = (await run(replica, ['export'])).stdout;
    rmSync(fileOf(replica));
    return { replica, token, backup };
  }

  it.each(['SIGTERM', 'SIGKILL'])('is refused by check and the start after %s, until an import', async (signal) => {
    const { replica, token, backup } = await startAndDelete();
    await replica.stop(signal);
    const [check, start] = await Promise.all([replica.check(), run(replica, [])]);
    const advice = expect.stringMatching(/the store was deleted.*postern import.*new, empty store, remove/);
    expect([check.code, check.stdout, start.code, start.stderr]).toEqual([1, advice, 1, advice]);

    expect((await run(replica, ['import'], backup)).code).toBe(0);
    await replica.restart();
    expect([await statusOf(replica, '/', token), orphansOf(replica)]).toEqual([200, ['postern.db-wal.orphaned']]);
  });

  it('can be imported while Postern still runs', async () => {
    const { replica, token, backup } = await startAndDelete();
    expect((await run(replica, ['import'], backup)).code).toBe(0);
    await expect.poll(() => statusOf(replica, '/', token), { timeout: 30_000 }).toBe(200);
    const later = bearer(await newToken(replica, 'bob'));
    await replica.restart('SIGKILL');
    expect(await statusOf(replica, '/', later)).toBe(200);
  });

  it('is noticed behind a link, and starts afresh once its log is removed', async () => {
    const replica = await startReplica();
    const real = join(replica.folder, 'real.db');
    await replica.stop();
    renameSync(fileOf(replica), real);
    symlinkSync('../real.db', fileOf(replica));
    await replica.restart();
    rmSync(real);
    await replica.stop();
    expect(await run(replica, [])).toMatchObject({ code: 1, stderr: expect.stringContaining('the store was deleted') });
    rmSync(`${real}-wal.orphaned`);
    await replica.restart();
    expect(replica.output()).toContain('created a new store');
  });
});
