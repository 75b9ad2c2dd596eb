import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, it } from 'vitest';
import { stringify } from 'yaml';
import { newSession } from '../../support/operations.js';
import { startPostern } from '../../support/postern.js';
import { expectAll, expectNone } from './hubs.js';

describe.concurrent('a session that has ended by a limit', () => {
  it.each([
    ['idleTimeout', 'reload'],
    ['maxAge', 'restart'],
  ])('stays ended when %s is raised again by a %s', async (limit, how) => {
    const postern = await startPostern();
    async function setLimit(value) {
      const changes = { session: { [limit]: value } };
      if (how === 'reload') return postern.reconfigure(changes);
      await postern.stop('SIGKILL');
      writeFileSync(join(postern.folder, 'postern.yaml'), stringify({ ...postern.config, ...changes }));
      await postern.restart();
    }
    const ended = await newSession(postern, 'alice');
    await setLimit('2h');
    await expectAll(postern, { ended });
    await setLimit('1s');
    await sleep(1000);
    await setLimit('1h');
    await expectNone(postern, { ended });
  });
});

it('a session outlasts a restart after another process has run with a lower limit', async () => {
  const postern = await startPostern();
  const alice = await newSession(postern, 'alice');
  const other = await startPostern({ store: join(postern.folder, 'data'), session: { idleTimeout: '1s' } });
  await other.stop('SIGKILL');
  await sleep(1000);
  await postern.restart('SIGKILL');
  await expectAll(postern, { alice });
});

it('a lower limit counts at the next start once the process with the higher one has stopped', async () => {
  const old = await startPostern();
  const alice = await newSession(old, 'alice');
  const lower = await startPostern({ store: join(old.folder, 'data'), session: { idleTimeout: '1s' } });
  await sleep(1000);
  await old.stop('SIGINT');
  await sleep(1000);
  await lower.stop('SIGKILL');
  await old.restart();
  await expectNone(old, { alice });
});
