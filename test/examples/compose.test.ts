import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { startApp } from '../support/app.js';
import { request, Visitor } from '../support/client.js';
import { launchPostern } from '../support/postern.js';
import { describeWith, folderWith, freePort } from '../support/programs.js';
import { startSampleDirectory } from '../support/sample-directory.js';

const { services } = parse(readFileSync('docker-compose.yml', 'utf8'));

/** Fails if the text is not there, so the files cannot drift from each other unnoticed. */
function swap(text, from, to) {
  expect(text).toContain(from);
  return text.replaceAll(from, to);
}

describeWith(['slapd', 'slapadd'], 'docker-compose.yml, with its addresses and volume moved to this machine', () => {
  let url;
  async function statuses(name) {
    const visitor = new Visitor();
    await visitor.signIn(url, name);
    return [(await visitor.fetch(url)).status, (await visitor.fetch(`${url}/admin/`)).status];
  }

  beforeAll(async () => {
    const { command, environment, ports, volumes } = services.postern;
    const [[source, mounted], [, volume]] = volumes.map((mount) => mount.split(':'));
    const [, published, inside] = ports[0].split(':');
    const [cwd, port] = [folderWith(), await freePort()];
    url = `http://localhost:${port}`;
    const moves = [
      await startSampleDirectory(services.ldap.build),
      [`http://app:${services.app.command.at(-1)}`, (await startApp()).url],
      [`http://localhost:${published}`, url],
      [`":${inside}"`, `"127.0.0.1:${port}"`],
      [volume, cwd],
    ];
    const config = moves.reduce((text, move) => swap(text, ...move), readFileSync(source, 'utf8'));
    writeFileSync(join(cwd, 'postern.yaml'), config);
    await launchPostern(swap(command.join(' '), mounted, 'postern.yaml').split(' '), { cwd, env: environment });
  });

  it('shows the app who alice is, with her nested group', async () => {
    expect((await new Visitor().signIn(url, 'alice')).json().headers).toMatchObject({
      'x-forwarded-user': 'alice',
      'x-forwarded-email': 'alice@example.com',
      'x-forwarded-groups': 'admins,staff,system:authenticated',
    });
  });

  it('lets each sample user in as far as the docs say', async () => {
    expect(await statuses('alice')).toEqual([200, 200]);
    expect(await statuses('bob')).toEqual([200, 403]);
    expect(await statuses('carol')).toEqual([403, 403]);
    expect([(await request(`${url}/public/`)).status, (await request(url)).status]).toEqual([200, 401]);
  });
});
