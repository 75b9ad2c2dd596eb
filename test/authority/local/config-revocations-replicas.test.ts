import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, it, vi } from 'vitest';
import { newSession } from '../../support/operations.js';
import { htpasswd } from '../../support/postern.js';
import { POSTGRES_TOOLS, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { startRelay } from '../../support/relay.js';
import { expectAll, expectNone, expectToStayEnded, hubWith, issueCredentials, until } from './hubs.js';

// Each test starts up to four processes, and one start can take 15 s on a busy machine.
vi.setConfig({ testTimeout: 120_000 });

describeWith(POSTGRES_TOOLS, 'on PostgreSQL', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  const twoHubs = async (...versions) => {
    const store = await postgres.newDatabase();
    return versions.map((version) => hubWith({ store }, version));
  };

  it("one replica's reload ends what it removes on the other too", async () => {
    const [one, two] = await Promise.all((await twoHubs('full', 'full')).map((hub) => hub.start()));
    await expectToStayEnded(one, one.reloadAs, [two]);
  });

  it('replicas that restart one by one end what they all lack', async () => {
    const [one, two] = await Promise.all((await twoHubs('full', 'full')).map((hub) => hub.start()));
    const [alice, bob] = [await newSession(one, 'alice'), await newSession(one, 'bob')];
    await one.restartAs('reduced');
    await expectAll(two, { alice, bob });
    await two.restartAs('reduced');
    await one.reloadAs('full');
    await expectNone(one, { bob });
    await expectAll(one, { alice });
  });

  it('a replica that starts beside an old one ends what it lacks once the old one has gone', async () => {
    const [old, next] = await twoHubs('full', 'reduced');
    const { removed, kept } = await issueCredentials(await old.start());
    await next.start();
    await expectAll(old, removed);
    await old.stop('SIGINT');
    await until(() => next.output().includes('their provider was removed'));
    await next.reloadAs('full');
    await expectNone(next, removed);
    await expectAll(next, kept);
  });

  it('a replica that has yet to get an addition does not end its sessions', async () => {
    const [old, next] = await twoHubs('reduced', 'full');
    await old.start();
    const { removed: added } = await issueCredentials(await next.start());
    await expectNone(old, added);
    writeFileSync(join(old.folder, 'users.htpasswd'), htpasswd('alice', 'carol', 'dave', 'erin'));
    await until(() => old.output().includes('"reloaded"'));
    const { 'hidden, session': _, 'hidden, token': __, ...untouched } = added;
    await expectAll(next, untouched);

    await old.restartAs('reduced');
    await expectAll(next, added);
  });

  it('a replica with another config keeps its sessions through a break in its connection', async () => {
    const store = await postgres.newDatabase();
    const relay = await startRelay(postgres.port);
    const old = await hubWith({ store: store.replace(`:${postgres.port}/`, `:${relay.port}/`) }).start();
    const bob = await newSession(old, 'bob');
    await hubWith({ store }, 'reduced').start();
    relay.cut();
    await sleep(5000);
    relay.mend();
    await until(() => old.output().includes('the store is available again'));
    await expectAll(old, { bob });
  });

  it('a failover to a copy from before a removal revives nothing', async () => {
    const primary = await startPostgres();
    const hub = await hubWith({ store: await primary.newDatabase() }).start();
    const [alice, bob] = [await newSession(hub, 'alice'), await newSession(hub, 'bob')];
    const copy = await primary.baseBackup();
    await hub.reloadAs('reduced');
    await primary.stop();
    await copy.start(primary.port);
    await until(() => hub.output().includes('the store was restored'));
    await hub.reloadAs('full');
    await expectNone(hub, { bob });
    await expectAll(hub, { alice });
  });
});
