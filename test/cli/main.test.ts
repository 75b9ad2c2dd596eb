import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.js';
import { FLAGS } from '../../src/config/flags.js';
import { startApp } from '../support/app.js';
import { Visitor } from '../support/client.js';
import { htpasswd, launchPostern, runPostern } from '../support/postern.js';
import { describeWith, folderWith, freePort, listen, run } from '../support/programs.js';

describeWith(['curl'], 'two flags', () => {
  it('protect an app, and sessions outlast a restart', async () => {
    const cwd = folderWith({ users: htpasswd('alice') });
    const env = { POSTERN_HTTP_ADDRESS: `127.0.0.1:${await freePort()}` };
    const args = ['--upstream', (await startApp()).url, '--htpasswd-file', 'users'];
    const first = await launchPostern(args, { cwd, env });
    const curl = await run('curl', ['-s', '-u', 'alice:alice-secret', '-H', 'X-CSRF-Token: 1', first.url]);
    expect(JSON.parse(curl.stdout).headers['x-forwarded-user']).toBe('alice');
    const visitor = new Visitor();
    await visitor.signIn(first.url, 'alice');
    expect((await first.stop('SIGINT')).code).toBe(0);
    const second = await launchPostern(args, { cwd, env });
    expect((await visitor.fetch(second.url)).status).toBe(200);
  });
});

describe('a start that fails', () => {
  const upstream = ['--upstream', 'http://127.0.0.1:1', '--http-address', '127.0.0.1:0'];

  it.each([
    [['--config', 'missing.yaml'], /^postern: cannot read \S+missing.yaml: there is no such file\n$/],
    [[...upstream, '--htpasswd-file', '.'], /^postern: --htpasswd-file: cannot read \S+: it is a folder\n$/],
    [[...upstream, '--store', 'a-file/data'], /^postern: cannot open the store in \S+data: [^\n]+\n$/],
    [['--upstream'], /^postern: --upstream: needs a value\n$/],
    [['chek'], /^postern: unknown command "chek"; did you mean "check"\?\n$/],
  ])('on %j says why in one line', async (args, message) => {
    expect(await runPostern(args, { cwd: folderWith({ 'a-file': '' }) })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });

  it('on a busy port says which', async () => {
    const port = await listen(createServer());
    const { code, stderr } = await runPostern([...upstream, '--http-address', `127.0.0.1:${port}`], {
      cwd: folderWith(),
    });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(`^postern: cannot listen on 127.0.0.1:${port} .*already in use[^\n]*\n$`),
    ]);
  });
});

describe('postern check', () => {
  it('exits 0 for a good config, and writes nothing', async () => {
    const cwd = folderWith({ 'postern.yaml': 'upstreams: [{ url: "http://127.0.0.1:1" }]' });
    const { code, stdout, stderr } = await runPostern(['check', '--config', 'postern.yaml'], { cwd });
    expect([code, stdout]).toEqual([0, 'The config is valid: 1 upstream, 0 identity providers, 0 objects.\n']);
    expect(stderr).toMatch(/^warning: .*nobody can sign in/);
    expect(existsSync(join(cwd, 'postern-data'))).toBe(false);
  });

  it('exits 1 with every fault', async () => {
    const cwd = folderWith({ 'postern.yaml': 'upstream: []\nlisten: { htp: ":80" }' });
    const { code, stderr } = await runPostern(['check', '--config', 'postern.yaml'], { cwd });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/postern.yaml:1: .*"upstreams"\?\n.*postern.yaml:2: .*"http"\?\nFound 2 faults.\n$/),
    ]);
  });
});

describe('help', () => {
  it('lists every command and flag', async () => {
    const { code, stdout } = await runPostern(['--help']);
    expect(code).toBe(0);
    for (const word of [...Object.keys(COMMANDS), ...Object.keys(FLAGS).map((flag) => `--${flag}`)])
      expect(stdout).toContain(`\n  ${word} `);
  });

  it.each(Object.keys(COMMANDS))('is there for %s', async (command) => {
    expect(await runPostern([command, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Usage:\s+postern /),
    });
  });

  it("shows the package's version", async () => {
    expect((await runPostern(['--version'])).stdout).toBe(
      `postern ${JSON.parse(readFileSync('package.json')).version}\n`,
    );
  });
});
