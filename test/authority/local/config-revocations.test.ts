import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { newSession } from '../../support/operations.js';
import { POSTERN, runPostern } from '../../support/postern.js';
import { freePort, launch, listen, untilListening } from '../../support/programs.js';
import { expectAll, expectNone, expectToStayEnded, filesOf, hubWith, issueCredentials, until } from './hubs.js';

describe('on SQLite, what is removed and put back', () => {
  it('revives nothing after two reloads, in any worker', async () => {
    const hub = await hubWith({ store: 'data', workers: 2 }).start();
    await expectToStayEnded(hub, hub.reloadAs);
  });

  it('revives nothing after two restarts', async () => {
    const hub = await hubWith({ store: 'data' }).start();
    await expectToStayEnded(hub, hub.restartAs);
    expect(await hub.stop('SIGINT')).toMatchObject({ code: 0 });
  });

  it('ends nothing if only a failed reload, check, explain and export have seen the removal', async () => {
    const hub = await hubWith({ store: 'data' }).start();
    const { removed } = await issueCredentials(hub);
    const reduced = filesOf({ store: 'data', upstreems: [] }, 'reduced')['postern.yaml'];
    writeFileSync(join(hub.folder, 'postern.yaml'), reduced);
    await until(() => hub.output().includes('a changed file is broken'));
    await hub.stop('SIGINT');
    hub.write('reduced');
    const run = (...args) => runPostern([...args, '--config', 'postern.yaml'], { cwd: hub.folder });
    expect(await run('check', '--connect')).toMatchObject({ code: 0 });
    expect(await run('export')).toMatchObject({ code: 0 });
    const explained = await run('explain', '--user', 'alice', 'GET', '/');
    expect(explained.stdout + explained.stderr).toContain('upstream');
    await hub.restartAs('full');
    await expectAll(hub, removed);
  });

  it('ends nothing at a start that cannot listen', async () => {
    const hub = await hubWith({ store: 'data' }).start();
    const bob = await newSession(hub, 'bob');
    await hub.stop('SIGINT');
    hub.write('reduced');
    const taken = `127.0.0.1:${await listen(createServer())}`;
    const failed = await runPostern(['--config', 'postern.yaml', '--http-address', taken], { cwd: hub.folder });
    expect(failed.stderr).toContain('already in use');
    await hub.restartAs('full');
    await expectAll(hub, { bob });
  });

  it('revives nothing if Postern is killed right after its first refusal', async () => {
    const hub = await hubWith({ store: 'data' }).start();
    const bob = await newSession(hub, 'bob');
    await hub.stop('SIGKILL');
    hub.write('reduced');
    const port = await freePort();
    const args = [POSTERN, '--config', 'postern.yaml', '--http-address', `127.0.0.1:${port}`];
    const starting = launch(process.execPath, args, { cwd: hub.folder });
    await untilListening(starting, port);
    await expectNone({ url: `http://127.0.0.1:${port}` }, { bob });
    await starting.stop('SIGKILL');
    await hub.restartAs('full');
    await expectNone(hub, { bob });
  });
});
