import { spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { bearer } from '../rbac/objects.js';
import { askForToken, ME, newToken, revoke, statusOf } from '../support/operations.js';
import { startPostern } from '../support/postern.js';
import { describeWith, folderWith, run } from '../support/programs.js';

/** Runs a command with a small disk at `folder`, in a mount namespace that nothing else shares. */
const withDisk = (folder, options) => [
  ...['unshare', '--map-root-user', '--mount', 'sh', '-c'],
  ...[`mount -t tmpfs -o ${options} disk "$0" && exec "$@"`, folder],
];

function skipWithoutMounts(skip) {
  const [command, ...args] = withDisk(folderWith(), 'size=1m');
  skip(spawnSync(command, [...args, 'true']).status !== 0, 'this user may not mount a tmpfs in a namespace');
}

async function expectToRideOut(hub, fail, mend) {
  const token = await newToken(hub, 'alice');
  await fail();
  const refused = await askForToken(hub, 'bob');
  expect([refused.status, refused.text]).toEqual([503, expect.stringContaining('cannot reach the store')]);
  // A revocation that was not stored must not be acknowledged.
  expect((await revoke(hub, token)).status).toBe(503);
  expect(await statusOf(hub, ME, bearer(token))).toBe(200);
  expect(await statusOf(hub, ME, bearer(`sha256~${'a'.repeat(43)}`))).toBe(401);
  await mend();
  expect(await statusOf(hub, ME, bearer(await newToken(hub, 'bob')))).toBe(200);
  expect((await revoke(hub, token)).status).toBe(200);
  expect(await statusOf(hub, ME, bearer(token))).toBe(401);
}

it('a full disk gives 503 for writes, until there is room again', async ({ skip }) => {
  skipWithoutMounts(skip);
  const store = folderWith();
  const hub = await startPostern({ store }, { through: withDisk(store, 'size=16m') });
  const ballast = `/proc/${hub.child.pid}/root${store}/ballast`;
  const fill = () => expect(() => writeFileSync(ballast, Buffer.alloc(16 * 2 ** 20))).toThrow('ENOSPC');
  await expectToRideOut(hub, fill, () => rmSync(ballast));
  expect(hub.output()).toContain('disk is full');
});

it('a disk that is read-only at start is named', async ({ skip }) => {
  skipWithoutMounts(skip);
  const store = folderWith();
  const start = startPostern({ store }, { through: withDisk(store, 'ro') });
  await expect(start).rejects.toThrow(/cannot open the store in .*read-only file system/);
});

describeWith(['prlimit'], 'a disk that stops taking writes', () => {
  it('gives 503 for writes, until it takes them again', async () => {
    const hub = await startPostern();
    const limit = (size) => () => run('prlimit', [`--pid=${hub.child.pid}`, `--fsize=${size}:`]);
    await expectToRideOut(hub, limit(0), limit('unlimited'));
    expect(hub.output()).toContain('disk I/O error');
  });
});

it('the first start says that it created the store, and the next does not', async () => {
  const postern = await startPostern();
  const saidSo = () => postern.logs().some(({ msg }) => msg === 'created a new store');
  expect(saidSo()).toBe(true);
  await postern.restart();
  expect(saidSo()).toBe(false);
});
