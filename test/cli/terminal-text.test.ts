import { createServer } from 'node:http';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { formatYaml } from '../../src/client/printing.js';
import { formatJson } from '../../src/telemetry/terminal-text.js';
import { basic, request } from '../support/client.js';
import { groupObject, htpasswd, POSTERN, runPostern, startPostern } from '../support/postern.js';
import { folderWith, freePort, launch, listen, untilListening } from '../support/programs.js';
import '../support/seed.js';

const CONTROLS = ['\u001b', '\u0007', '\r', '\u007f', '\u0085', '\u009b', '\u061c', '\u202e', '\u2066', '\u2028'];
const HOSTILE = `Zoë${CONTROLS.join('x')}end`;
const REVERSED = 'ops\u202etxt';
const ODD_KIND = { apiVersion: 'example.com/v1', kind: HOSTILE };
const controlsIn = (text) => CONTROLS.filter((control) => text.includes(control));

let postern;
const admin = (args, options) =>
  runPostern([...args, '--kubeconfig', join(postern.folder, 'data/admin.kubeconfig')], options);

beforeAll(async () => {
  const listeners = { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` };
  const upstreams = [{ url: 'http://127.0.0.1:1' }];
  postern = await startPostern({ listen: listeners, upstreams }, { objects: [groupObject(REVERSED, ['zoe'])] });
  const user = { apiVersion: 'user.openshift.io/v1', kind: 'User', metadata: { name: 'zoe' }, fullName: HOSTILE };
  expect((await admin(['apply', '-f', '-'], { input: JSON.stringify(user) })).code).toBe(0);
});

describe("other people's text", () => {
  it.each([
    ['Zoë', ['get', 'users']],
    ['Zoë', ['describe', 'user', 'zoe']],
    ['txt', ['get', 'groups', '-o', 'name']],
    ['txt', ['explain', '--user', 'zoe', 'GET', '/']],
    ['txt', ['whoami', '--as', REVERSED]],
  ])('is shown (%s) without its controls by %j', async (shown, args) => {
    const { stdout } = await admin(args);
    expect([stdout, controlsIn(stdout)]).toEqual([expect.stringContaining(shown), []]);
  });

  it.each([
    ['yaml', parse],
    ['json', JSON.parse],
  ])('is escaped in -o %s, and keeps its value', async (format, read) => {
    const { stdout } = await admin(['get', 'user', 'zoe', '-o', format]);
    expect([read(stdout).fullName, controlsIn(stdout)]).toEqual([HOSTILE, []]);
  });

  it('keeps its value in YAML and JSON, as a key too, whatever it is', () => {
    const unit = fc.constantFrom(...CONTROLS, ...'a \t\n\\"\':#-\u{1F600}\uFEFF');
    const property = fc.property(fc.string({ unit, maxLength: 60 }), (text) => {
      const value = { [`a${text}`]: [`a${text}`, text.trim()] };
      const [yaml, json] = [formatYaml(value), formatJson(value)];
      expect([parse(`${yaml}\n`), JSON.parse(json), controlsIn(yaml + json)]).toEqual([value, value, []]);
    });
    fc.assert(property);
  });

  it('is escaped in a backup, which still restores', async () => {
    const { stdout } = await runPostern(['export', '--store', join(postern.folder, 'data')]);
    expect([stdout, controlsIn(stdout)]).toEqual([expect.stringContaining('Zoë'), []]);
    expect((await runPostern(['import', '--store', folderWith()], { input: stdout })).code).toBe(0);
  });

  it('is harmless in the faults and warnings of a config, and in a review of a pod', async () => {
    const pod = { apiVersion: 'v1', kind: 'Pod', metadata: { name: HOSTILE }, spec: { containers: [{ name: 'a' }] } };
    const cwd = folderWith({
      'wrong.yaml': JSON.stringify({ [HOSTILE]: 1 }),
      'odd.yaml': stringify({ manifests: ['kind.json'] }),
      'kind.json': JSON.stringify(ODD_KIND),
      'pod.json': JSON.stringify(pod),
    });
    const commands = ['check --config wrong.yaml', '--config wrong.yaml', 'check --config odd.yaml'];
    for (const command of [...commands, 'scc review -f pod.json', 'scc review -f pod.json -o json']) {
      const { stdout, stderr } = await runPostern(command.split(' '), { cwd });
      expect([stdout + stderr, controlsIn(stdout + stderr)]).toEqual([expect.stringContaining('Zoë'), []]);
    }
  });

  it("is harmless in a server's error", async () => {
    const server = createServer((_, response) => response.writeHead(403).end(JSON.stringify({ message: HOSTILE })));
    const args = ['whoami', `--server=http://127.0.0.1:${await listen(server)}`, '--token=a', '--kubeconfig=none'];
    const { stderr } = await runPostern(args);
    expect([stderr, controlsIn(stderr)]).toEqual([expect.stringContaining('Zoë'), []]);
  });

  it.each(['json', 'pretty'])('is escaped in a %s log', async (format) => {
    const port = await freePort();
    const args = [`--log-format=${format}`, `--http-address=127.0.0.1:${port}`, `--store=${folderWith()}`];
    const cwd = folderWith({ users: htpasswd(REVERSED), 'odd.json': JSON.stringify(ODD_KIND) });
    const app = ['--upstream=http://127.0.0.1:1', '--htpasswd-file=users', '--manifests=odd.json', '--request-logging'];
    const program = launch(process.execPath, [POSTERN, ...args, ...app], { cwd, endWith: 'SIGINT' });
    await untilListening(program, port);
    await request(`http://127.0.0.1:${port}/`, { headers: basic(REVERSED) });
    await expect.poll(program.output).toContain('"ops\\u202etxt"');
    expect(program.output()).toContain('Zoë');
    expect(controlsIn(program.output())).toEqual([]);
  });
});
