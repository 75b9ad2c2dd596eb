import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { Visitor } from '../support/client.js';
import { htpasswd } from '../support/postern.js';
import { startCluster, startSidecar } from '../support/sidecar.js';

it("a line that is put back in a sidecar's password file revives no session", async () => {
  const [app, cluster] = await Promise.all([startApp(), startCluster()]);
  const files = { users: htpasswd('alice', 'bob') };
  const sidecar = await startSidecar(cluster, [`--upstream=${app.url}`, '--htpasswd-file=users'], { files });
  async function signIn(username) {
    const visitor = new Visitor();
    await visitor.submit(await visitor.open(sidecar.url), { username, password: `${username}-secret` }, 'password');
    return visitor;
  }
  const visitors = [await signIn('alice'), await signIn('bob')];
  const statuses = () => Promise.all(visitors.map(async (visitor) => (await visitor.fetch(sidecar.url)).status));
  expect(await statuses()).toEqual([200, 200]);

  for (const [earlier, content] of [htpasswd('bob'), files.users].entries()) {
    writeFileSync(join(sidecar.folder, 'users'), content);
    await expect.poll(() => sidecar.logs().filter(({ msg }) => msg === 'reloaded')).toHaveLength(earlier + 1);
  }
  visitors.push(await signIn('alice'));
  expect(await statuses()).toEqual([403, 200, 200]);
});
