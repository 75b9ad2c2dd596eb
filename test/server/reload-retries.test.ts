import { once } from 'node:events';
import { readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { startApp } from '../support/app.js';
import { basic } from '../support/client.js';
import { newSession, statusOf } from '../support/operations.js';
import { groupObject, htpasswd, manifest, startPostern } from '../support/postern.js';
import { describeWith, folderWith, run } from '../support/programs.js';

let app;
beforeAll(async () => {
  app = await startApp();
});

const upstreamsFor = (allow) => [{ url: app.url, rules: [{ allow }] }];

describeWith(['prlimit'], 'a process that is out of file descriptors', () => {
  it('applies an edit, and serves its sign-in page, once descriptors are free', async () => {
    const postern = await startPostern({ upstreams: upstreamsFor('anyone') });
    const { pid } = postern.child;
    const limitTo = (count) => run('prlimit', [`--pid=${pid}`, `--nofile=${count}:`]);
    const descriptors = () => readdirSync(`/proc/${pid}/fd`).length;
    const before = descriptors();
    const socket = connect(new URL(postern.url).port, '127.0.0.1');
    await expect.poll(descriptors).toBeGreaterThan(before);

    await limitTo(3);
    const edited = { ...postern.config, upstreams: upstreamsFor('authenticated') };
    writeFileSync(join(postern.folder, 'postern.yaml'), stringify(edited));
    await expect.poll(postern.output).toMatch(/EMFILE.*cannot reload yet/);
    // The code behind this page has not been loaded yet.
    socket.write('GET /oauth/sign_in HTTP/1.1\r\nHost: a\r\n\r\n');
    expect(String(await once(socket, 'data'))).toContain('HTTP/1.1 503');
    socket.destroy();
    await limitTo(1024);

    await expect.poll(() => statusOf(postern, '/')).toBe(401);
    expect(await statusOf(postern, '/', await newSession(postern, 'alice'))).toBe(200);
    expect(postern.output()).not.toContain('broken');
  });
});

describe('a file that cannot be read for a while', () => {
  const failingFiles = join(folderWith({ list: '' }), 'list');
  const fail = (line) => writeFileSync(failingFiles, line);
  let postern;
  let alice;
  let isStaff = true;

  const write = (name, content) => writeFileSync(join(postern.folder, name), content);
  const staff = (members) => manifest([groupObject('staff', members)]);
  function logFromNow() {
    const { length } = postern.output();
    return () => postern.output().slice(length);
  }

  beforeAll(async () => {
    const env = { NODE_OPTIONS: `--require ${resolve('test/support/failing-files.cjs')}`, FAILING_FILES: failingFiles };
    const files = { 'policy/teams/staff.yaml': staff(['alice']) };
    const config = { manifests: ['policy'], upstreams: upstreamsFor({ groups: ['staff'] }) };
    postern = await startPostern(config, { env, files });
    alice = await newSession(postern, 'alice');
  });

  it.each(['readFile EIO staff.yaml', 'readFile ENFILE postern.yaml', 'readdir ENOMEM policy', 'stat ESTALE teams'])(
    'is not blamed for "%s", and the edit applies afterwards',
    async (failure) => {
      const log = logFromNow();
      const [before, after] = isStaff ? [200, 403] : [403, 200];
      isStaff = !isStaff;
      fail(failure);
      write('policy/teams/staff.yaml', staff(isStaff ? ['alice'] : []));
      await expect.poll(log).toContain('cannot reload yet');
      expect(await statusOf(postern, '/', alice)).toBe(before);
      fail('');
      await expect.poll(() => statusOf(postern, '/', alice)).toBe(after);
      expect(log()).not.toContain('broken');
    },
  );

  it('is read again when permission comes back, though the file itself has not changed', async () => {
    const log = logFromNow();
    fail('readFile EACCES users.htpasswd');
    write('users.htpasswd', htpasswd('alice', 'bob', 'dave'));
    await expect.poll(log).toContain('reloaded all but');
    fail('');
    await expect.poll(() => statusOf(postern, '/', basic('dave'))).toBe(403);
  });

  it('does not hold up the removal of a user for long', async () => {
    const bob = await newSession(postern, 'bob');
    const log = logFromNow();
    fail('readFile EIO postern.yaml');
    write('users.htpasswd', htpasswd('alice'));
    await expect.poll(() => statusOf(postern, '/', bob)).toBe(401);
    fail('');
    await expect.poll(log).toContain('"msg":"reloaded"');
    expect(log()).not.toContain('broken');
  });

  it('is read when it appears, if it is a linked folder of manifests', async () => {
    const mounts = folderWith({ 'away/staff.yaml': staff(['alice']) });
    symlinkSync(join(mounts, 'here'), join(postern.folder, 'policy/linked'));
    await postern.rewrite('policy/teams/staff.yaml', '');
    await expect.poll(() => statusOf(postern, '/', alice)).toBe(403);
    renameSync(join(mounts, 'away'), join(mounts, 'here'));
    await expect.poll(() => statusOf(postern, '/', alice)).toBe(200);
  });
});
