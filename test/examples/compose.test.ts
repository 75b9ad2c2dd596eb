import { execSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { startApp } from '../support/app.js';
import { request, Visitor } from '../support/client.js';
import { launchPostern } from '../support/postern.js';
import { describeWith, findProgram, folderWith, freePort, launch, untilListening } from '../support/programs.js';

const { services } = parse(readFileSync('docker-compose.yml', 'utf8'));

/** Fails if the text is not there, so the files cannot drift from each other unnoticed. */
function swap(text, from, to) {
  expect(text).toContain(from);
  return text.replaceAll(from, to);
}

/** Loads and serves the LDIF with the commands of the directory's own Dockerfile. Returns both addresses. */
async function startDirectory() {
  const cwd = folderWith();
  cpSync(services.ldap.build, cwd, { recursive: true });
  const dockerfile = readFileSync(join(cwd, 'Dockerfile'), 'utf8');
  const env = { PATH: `${dirname(findProgram('slapadd'))}:${process.env.PATH}` };
  execSync(/^RUN (.*slapadd.*) && chown/m.exec(dockerfile)[1], { cwd, env, stdio: 'pipe' });
  const [command, ...args] = JSON.parse(/^CMD (.*)/m.exec(dockerfile)[1]);
  const inside = args.pop().replace('//:', '//ldap:');
  const port = await freePort();
  const here = `ldap://127.0.0.1:${port}`;
  await untilListening(launch(findProgram(command), [...args, here], { cwd }), port);
  return [inside, here];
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
      await startDirectory(),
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
