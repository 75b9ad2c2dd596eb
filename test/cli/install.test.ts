import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { basic, request } from '../support/client.js';
import { startDemo } from '../support/demo.js';
import { folderWith, run } from '../support/programs.js';

// These install packages, which plain `npm test` must not do. scripts/test.sh turns them on.
describe.runIf(process.env.TEST_INSTALL === 'true')('installed outside the checkout (needs TEST_INSTALL=true)', () => {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_(package|lifecycle|config_local)|GIT_)/.test(name)),
  );
  const succeed = async (command, args, cwd) => {
    const { code, stdout, stderr } = await run(command, args, { cwd, env });
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };

  let repository;
  beforeAll(async () => {
    repository = folderWith();
    const files = await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], process.cwd());
    for (const file of files.split('\0').filter((name) => name && !name.startsWith('test/')))
      cpSync(file, join(repository, file));
    const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
    for (const args of [
      ['init', '-q'],
      ['add', '-A'],
      [...identity, 'commit', '-qm', 'Copy'],
    ])
      await succeed('git', args, repository);
  });

  async function expectDemoFrom(source) {
    const cwd = folderWith({ 'package.json': '{}' });
    await succeed('npm', ['install', '--prefer-offline', source], cwd);
    const { url, user, password } = await startDemo(join(cwd, 'node_modules/.bin/postern'), [], { cwd });
    expect((await request(url, { headers: basic(user, password) })).text).toContain(`Hello, ${user}.`);
  }

  it('runs the demo from a packed tarball', { timeout: 300_000 }, async () => {
    const folder = folderWith();
    await succeed('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], process.cwd());
    await expectDemoFrom(join(folder, readdirSync(folder)[0]));
  });

  it('runs the demo from a git URL', { timeout: 300_000 }, () => expectDemoFrom(`git+file://${repository}`));
});
