import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, it } from 'vitest';
import { decodeText } from '../../src/files/text.js';
import { parseBackup } from '../../src/store/backup.js';
import { bearer, bindingObject } from '../rbac/objects.js';
import { createCA } from '../support/certificates.js';
import {
  askForToken,
  asRoot,
  BINDINGS,
  keepDoing,
  ME,
  newSession,
  newToken,
  ROOT_OBJECTS,
  revoke,
  statusOf,
} from '../support/operations.js';
import { runPostern, startPostern } from '../support/postern.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';

const USERS = '/apis/user.openshift.io/v1/users';
const ODD_NAME = 'Zo\uFFFD 张三 \u2028';

let hub;
let backup;
let session;
let credentials;
const postern = (args, input) => runPostern(args, { cwd: hub.folder, input });

beforeAll(async () => {
  hub = await startPostern({}, { objects: ROOT_OBJECTS });
  const revoked = await newToken(hub, 'bob');
  await revoke(hub, revoked);
  session = await newSession(hub, 'alice');
  credentials = [bearer(await newToken(hub, 'bob')), bearer(revoked)];
  await asRoot(hub, 'POST', BINDINGS, bindingObject('view', 'User bob'));
  const zoe = JSON.stringify({ metadata: { name: 'zoe' }, fullName: ODD_NAME }).replace('\uFFFD', '\\ufffd');
  await asRoot(hub, 'POST', USERS, zoe);
  const signIns = keepDoing(1, () => sleep(50).then(async () => (await askForToken(hub, 'carol')).status));
  const { code } = await postern(['export', '--config', 'postern.yaml', '--file', 'backup.jsonl']);
  expect([code, new Set(await signIns())]).toEqual([0, new Set([302])]);
  backup = readFileSync(join(hub.folder, 'backup.jsonl'), 'utf8');
});

it('an export is private to the user', () => {
  expect(statSync(join(hub.folder, 'backup.jsonl')).mode & 0o777).toBe(0o600);
});

it('an export of a store that is not there creates none, and leaves the last backup alone', async () => {
  const { code, stderr } = await postern(['export', '--store', 'typo', '--file', 'backup.jsonl']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('Postern has stored nothing there')]);
  expect(existsSync(join(hub.folder, 'typo'))).toBe(false);
  expect(readFileSync(join(hub.folder, 'backup.jsonl'), 'utf8')).toBe(backup);
});

it.each([
  ['is empty', () => '', /not a backup/],
  ['ends inside a line', (text) => text.slice(0, -20), /line \d+ is damaged/],
  ['lacks its last line', (text) => text.slice(0, text.trimEnd().lastIndexOf('\n')), /holds \d+ of its \d+ objects/],
  ['has one letter changed', (text) => text.replace('"zoe"', '"zoo"'), /checksum/],
  ['is from a newer release', (text) => text.replace(/"format":\d+/, '"format":99'), /newer Postern/],
])('a backup that %s is refused', (_, damage, message) => {
  expect(() => parseBackup(damage(backup))).toThrow(message);
});

it('a backup that a Windows shell saved as UTF-16 with CRLF reads the same', () => {
  const saved = Buffer.from(`\uFEFF${backup.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(parseBackup(decodeText(saved))).toEqual(parseBackup(backup));
});

it('an import replaces a store only on request, and only with a sound backup', async () => {
  const late = bearer(await newToken(hub, 'alice'));
  const unasked = await postern(['import', '--store', 'data'], backup);
  expect([unasked.code, unasked.stderr]).toEqual([1, expect.stringContaining('--replace')]);
  const damaged = await postern(['import', '--store', 'data', '--replace'], backup.slice(0, -20));
  expect([damaged.code, damaged.stderr]).toEqual([1, expect.stringContaining('cannot import standard input')]);
  expect(await statusOf(hub, ME, late)).toBe(200);
  expect((await postern(['import', '--store', 'data', '--replace'], backup)).code).toBe(0);
  await expect.poll(() => statusOf(hub, ME, late)).toBe(401);
});

describeWith(POSTGRES, 'a move from SQLite to PostgreSQL', () => {
  const ca = createCA();
  let store;
  beforeAll(async () => {
    store = await (await startPostgres({ auth: 'scram-sha-256', tls: ca.server() })).newDatabase();
  });

  it.each([
    ['', '', /^FAILED +store .*asks for a password: give one in PGPASSWORD/m],
    ['hunter2', '?sslmode=verify-full', /^FAILED +store .*add "sslrootcert"/m],
    ['hunter2', `?sslmode=verify-full&sslrootcert=${ca.certFile}`, /^ok +store/m],
  ])('is checked first, with its password and CA (%#)', async (PGPASSWORD, query, finding) => {
    const env = { PGPASSWORD, POSTERN_STORE: store.replace(':hunter2', '') + query };
    const { stdout } = await runPostern(['check', '--config', 'postern.yaml', '--connect'], { cwd: hub.folder, env });
    expect(stdout).toMatch(finding);
  });

  it('signs nobody out, and brings no revoked token back', async () => {
    const { code, stderr } = await postern(['import', '--store', store, '--file', 'backup.jsonl']);
    expect([code, stderr]).toEqual([0, expect.not.stringContaining('hunter2')]);
    const again = await postern(['export', '--store', store]);
    expect(parseBackup(again.stdout).rows).toEqual(parseBackup(backup).rows);

    const moved = await startPostern({ store }, { objects: ROOT_OBJECTS });
    expect(await Promise.all(credentials.map((headers) => statusOf(moved, ME, headers)))).toEqual([200, 401]);
    expect(await statusOf(moved, '/oauth/account', session)).toBe(200);
    expect((await asRoot(moved, 'GET', `${BINDINGS}/view-bob`)).status).toBe(200);
    expect((await asRoot(moved, 'GET', `${USERS}/zoe`)).json().fullName).toBe(ODD_NAME);
  });
});
