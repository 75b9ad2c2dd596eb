import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Group } from '../../src/resources/kinds/users.js';
import { openDatabase, openStore } from '../../src/store/open.js';
import { bearer } from '../rbac/objects.js';
import { askForToken, childrenOf, keepDoing, newToken, statusOf } from '../support/operations.js';
import { runPostern } from '../support/postern.js';
import { describeWith, folderWith } from '../support/programs.js';
import { startReplica } from './replica.js';

const MAPS = '/api/v1/namespaces/default/configmaps';
const PAGE = 4096;
const fileOf = ({ folder }) => join(folder, 'data/postern.db');
const databaseFiles = (folder) => readdirSync(folder).filter((name) => name.startsWith('postern.db'));
const startAgain = ({ folder }) => runPostern(['--config', 'postern.yaml'], { cwd: folder });

/** Fills each page that holds this text with 0xFF, in place. */
function damagePages(file, text) {
  const bytes = readFileSync(file);
  for (let at = 0; at < bytes.length; at += PAGE) {
    if (bytes.subarray(at, at + PAGE).includes(text)) bytes.fill(0xff, at, at + PAGE);
  }
  writeFileSync(file, bytes, { flag: 'r+' });
}

describe('a clean stop', () => {
  it.each([
    ['SIGTERM', 1],
    ['SIGINT', 1],
    ['SIGTERM', 3],
    ['Ctrl-C', 3],
  ])('by %s, with %i workers, leaves one file that holds everything', async (signal, workers) => {
    const replica = await startReplica({ workers });
    const token = bearer(await newToken(replica, 'alice'));
    // A terminal signals every process of the group.
    if (signal === 'Ctrl-C') for (const pid of childrenOf(replica)) process.kill(pid, 'SIGINT');
    await replica.stop(signal === 'Ctrl-C' ? 'SIGINT' : signal);
    expect(databaseFiles(join(replica.folder, 'data'))).toEqual(['postern.db']);
    const copy = await startReplica({}, { files: { 'data/postern.db': readFileSync(fileOf(replica)) } });
    expect(await statusOf(copy, '/', token)).toBe(200);
  });

  it('of a command leaves one file too, and check changes no byte of it', async () => {
    const replica = await startReplica();
    await replica.stop();
    const before = readFileSync(fileOf(replica));
    expect((await replica.check()).code).toBe(0);
    const backup = await runPostern(['export', '--store', 'data'], { cwd: replica.folder });
    expect(readFileSync(fileOf(replica)).equals(before)).toBe(true);
    await runPostern(['import', '--store', "it's $1"], { cwd: replica.folder, input: backup.stdout });
    await runPostern(['certificate', 'system:admin', '--config', 'postern.yaml'], { cwd: replica.folder });
    for (const name of ['data', "it's $1"]) expect(databaseFiles(join(replica.folder, name))).toEqual(['postern.db']);
  });
});

describe('a file that is changed under a running Postern', () => {
  const replace = (file, older) => {
    writeFileSync(`${file}.new`, older);
    renameSync(`${file}.new`, file);
  };

  /** A Postern whose file and log both hold data, with an older copy of the file, and a token that this copy has. */
  async function startUsed() {
    const replica = await startReplica();
    const early = bearer(await newToken(replica, 'alice'));
    await replica.stop();
    const older = readFileSync(fileOf(replica));
    await replica.restart();
    await newToken(replica, 'carol');
    await replica.restart();
    return { replica, older, early, late: bearer(await newToken(replica, 'bob')) };
  }

  it.each([
    ['deleted with its folder', (file) => rmSync(join(file, '..'), { recursive: true }), 'the store was deleted'],
    ['deleted', (file) => rmSync(file), 'the store was deleted'],
    ['replaced', replace, 'the store was replaced'],
    ['overwritten', (file, older) => writeFileSync(file, older), 'the store was replaced or damaged'],
    ['truncated', (file) => truncateSync(file, 3 * PAGE), 'the store was replaced or damaged'],
  ])('takes no write once it is %s, and a copy can take its place', async (_, harm, summary) => {
    const { replica, older, early, late } = await startUsed();
    harm(fileOf(replica), older);
    expect((await askForToken(replica, 'alice')).status).toBe(503);
    await expect.poll(replica.readiness).toBe(`503 ${summary}`);
    expect(replica.outages()).toMatchObject([{ level: 'error', reason: expect.stringContaining(summary) }]);
    expect(await statusOf(replica, '/', late)).toBe(503);

    expect((await replica.stop()).code).toBe(0);
    mkdirSync(join(replica.folder, 'data'), { recursive: true });
    writeFileSync(fileOf(replica), older);
    await replica.restart();
    expect([await statusOf(replica, '/', early), await statusOf(replica, '/', late)]).toEqual([200, 401]);
  });

  it('is noticed while it is damaged, although its pages are cached, and serves again once it is mended', async () => {
    const { replica, early } = await startUsed();
    const sound = readFileSync(fileOf(replica));
    damagePages(fileOf(replica), 'ClusterRole');
    await expect.poll(replica.readiness).toBe('503 the store is damaged');
    writeFileSync(fileOf(replica), sound, { flag: 'r+' });
    await expect.poll(replica.readiness).toBe('200 OK');
    expect(await statusOf(replica, '/', early)).toBe(200);
  });

  it('is noticed if it was damaged right after a checkpoint by another program', async () => {
    const replica = await startReplica();
    await newToken(replica, 'alice');
    const other = await openDatabase(join(replica.folder, 'data'));
    await other.query('PRAGMA store.wal_checkpoint(TRUNCATE)');
    damagePages(fileOf(replica), 'ClusterRole');
    await other.close();
    await expect.poll(replica.readiness).toBe('503 the store is damaged');
  });

  it("does not include the workers' own checkpoints, a new time stamp or a copy being taken", async () => {
    const replica = await startReplica({ workers: 2 });
    const large = { metadata: { generateName: 'large-' }, data: { text: 'x'.repeat(500_000) } };
    const stop = keepDoing(4, async () => (await replica.root.post(MAPS, large)).status);
    await expect.poll(() => stop.results.length, { timeout: 60_000 }).toBeGreaterThan(20);
    expect(new Set(await stop())).toEqual(new Set([201]));
    utimesSync(fileOf(replica), new Date(), new Date());
    copyFileSync(fileOf(replica), join(replica.folder, 'copy.db'));
    expect((await askForToken(replica, 'alice')).status).toBe(302);
    expect([await replica.readiness(), replica.outages()]).toEqual(['200 OK', []]);
  });

  it('fails a write during which it was deleted', async () => {
    const folder = folderWith();
    const store = await openStore(folder);
    const write = store.transaction(async (writer) => {
      await writer.create(Group, { metadata: { name: 'lost' }, users: [] });
      rmSync(join(folder, 'postern.db'));
    });
    await expect(write).rejects.toMatchObject({ cause: { summary: 'the store was deleted' } });
    await store.close();
  });
});

describe('a file that was harmed while Postern was stopped', () => {
  it.each([
    ['has damaged pages', (file) => damagePages(file, 'alice')],
    ['is truncated', (file) => truncateSync(file, 5 * PAGE)],
    ['is empty', (file) => truncateSync(file, 0)],
    ['is no database', (file) => writeFileSync(file, 'x'.repeat(PAGE))],
  ])('is refused by check and at start if it %s', async (_, harm) => {
    const replica = await startReplica();
    await newToken(replica, 'alice');
    await replica.stop();
    harm(fileOf(replica));
    const [check, start] = await Promise.all([replica.check(), startAgain(replica)]);
    expect([check.code, check.stdout]).toEqual([1, expect.stringMatching(/^FAILED +store .*the store is damaged/m)]);
    expect([start.code, start.stderr]).toEqual([1, expect.stringContaining('the store is damaged')]);
  });

  it('is not taken for a new store if it was deleted', async () => {
    const replica = await startReplica();
    await replica.stop('SIGKILL');
    rmSync(fileOf(replica));
    const [check, start] = await Promise.all([replica.check(), startAgain(replica)]);
    expect([check.code, check.stdout]).toEqual([1, expect.stringContaining('the store was deleted')]);
    expect([start.code, start.stderr]).toEqual([1, expect.stringContaining('the store was deleted')]);
    rmSync(join(replica.folder, 'data'), { recursive: true });
    expect(await replica.check()).toMatchObject({ code: 0, stderr: expect.stringContaining('or was deleted') });
  });
});

describeWith(['setpriv'], 'a read-only store', () => {
  // File modes do not bind root until it gives up this capability.
  const through = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];
  const run = (replica, args) => runPostern(args, { cwd: replica.folder, through });

  it.each([
    ['file', 'data/postern.db', 0o400, 0o600],
    ['folder', 'data', 0o500, 0o700],
  ])('is noticed by readiness, check and the start, for its %s', async (_, name, readOnly, writable) => {
    const replica = await startReplica({}, { through });
    const path = join(replica.folder, name);
    chmodSync(path, readOnly);
    await expect.poll(replica.readiness).toBe('503 the store is read-only');
    chmodSync(path, writable);
    await expect.poll(replica.readiness).toBe('200 OK');

    await replica.stop();
    chmodSync(path, readOnly);
    const check = await run(replica, ['check', '--config', 'postern.yaml', '--connect']);
    const start = await run(replica, ['--config', 'postern.yaml']);
    chmodSync(path, writable);
    expect([check.code, check.stdout]).toEqual([1, expect.stringContaining('the store is read-only')]);
    expect([start.code, start.stderr]).toEqual([1, expect.stringContaining('the store is read-only')]);
    await replica.restart();
    expect((await askForToken(replica, 'alice')).status).toBe(302);
  });
});
