import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { startApp } from '../../../support/app.js';
import { basic, request, Visitor } from '../../../support/client.js';
import { htpasswd, startPostern } from '../../../support/postern.js';
import { describeWith, findProgram } from '../../../support/programs.js';

describeWith(['htpasswd'], 'Postern with a password file', () => {
  let postern;
  const call = (name, password) => request(postern.url, { headers: basic(name, password) });
  const status = async (name, password) => (await call(name, password)).status;
  const edit = (flags, ...args) =>
    execFileSync(findProgram('htpasswd'), [flags, join(postern.folder, 'users.htpasswd'), ...args], { stdio: 'pipe' });

  beforeAll(async () => {
    postern = await startPostern({ upstreams: [{ url: (await startApp()).url }] });
  });

  it.each(['B', 'm', 's'])('lets in a user whom htpasswd -%s adds, by form and by Basic', async (flag) => {
    const name = `zoë-${flag}`;
    await postern.rewrite('users.htpasswd', execFileSync(findProgram('htpasswd'), [`-nb${flag}`, name, 'pä:ss word']));
    for (const reply of [await new Visitor().signIn(postern.url, name, 'pä:ss word'), await call(name, 'pä:ss word')]) {
      expect(reply.json().headers['x-forwarded-user']).toBe(encodeURIComponent(name));
    }
    expect(await status(name, 'guess')).toBe(401);
  });

  it('keeps the last good file, and logs the broken line by its number alone', async () => {
    await postern.rewrite('users.htpasswd', htpasswd('carol'));
    await postern.rewrite('users.htpasswd', `${htpasswd('dave')}hunter2\n`);
    expect([await status('carol'), await status('dave')]).toEqual([200, 401]);
    expect(postern.output()).toContain('users.htpasswd:2: expected a user name');
    expect(postern.output()).not.toContain('hunter2');
  });

  it('follows edits in place: a changed password or a removed line signs that user out, and no other', async () => {
    await postern.rewrite('users.htpasswd', htpasswd('alice', 'bob'));
    const [alice, bob] = [new Visitor(), new Visitor()];
    await alice.signIn(postern.url, 'alice');
    await bob.signIn(postern.url, 'bob');
    expect([await status('alice'), (await bob.fetch(postern.url)).status]).toEqual([200, 200]);

    edit('-bB', 'alice', 'changed');
    await expect.poll(() => status('alice')).toBe(401);
    expect(await status('alice', 'changed')).toBe(200);
    expect([(await alice.fetch(postern.url)).status, (await bob.fetch(postern.url)).status]).toEqual([401, 200]);
    await alice.signIn(postern.url, 'alice', 'changed');
    edit('-D', 'bob');
    await expect.poll(async () => (await bob.fetch(postern.url)).status).toBe(401);
    expect((await alice.fetch(postern.url)).status).toBe(200);
  });
});
