import { expect, it } from 'vitest';
import { bearer } from '../rbac/objects.js';
import { startApp } from '../support/app.js';
import { childrenOf, isRunning, metricsOf, newSession, newToken, revoke, statusOf } from '../support/operations.js';
import { htpasswd, runPostern, startPostern } from '../support/postern.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, folderWith } from '../support/programs.js';

async function startWorkers(store) {
  const config = {
    store,
    listen: { http: '127.0.0.1:0', metrics: '127.0.0.1:0' },
    upstreams: [{ url: (await startApp()).url }],
    shutdown: { delay: '0s' },
  };
  return startPostern(config, { args: ['--workers', '2'] });
}

/** Each request has a connection of its own, and workers take connections in turn. */
async function statuses(postern, headers) {
  const seen = new Set();
  for (let count = 0; count < 6; count++) seen.add(await statusOf(postern, '/', headers));
  return [...seen];
}

async function expectSharedState(postern) {
  expect(await statuses(postern, await newSession(postern, 'alice'))).toEqual([200]);
  const token = await newToken(postern, 'bob');
  expect(await statuses(postern, bearer(token))).toEqual([200]);
  await revoke(postern, token);
  await expect.poll(() => statuses(postern, bearer(token))).toEqual([401]);
}

it('workers share SQLite, sum their metrics, all reload, are replaced, and end on SIGTERM', {
  timeout: 180_000,
}, async () => {
  const postern = await startWorkers('data');
  await expectSharedState(postern);
  const carol = await newSession(postern, 'carol');
  const allowed = async () => (await metricsOf(postern))['postern_decisions_total{result="allowed"}'];
  const before = await allowed();
  await statuses(postern, carol);
  expect(await allowed()).toBe(before + 6);

  const [victim, survivor] = childrenOf(postern);
  process.kill(victim, 'SIGKILL');
  await expect.poll(postern.output).toContain('a worker died; replacing it');
  expect(await statuses(postern, carol)).toEqual([200]);
  await expect.poll(() => childrenOf(postern)).toEqual([survivor, expect.any(Number)]);
  // Only the replacement is left to answer.
  process.kill(survivor, 'SIGKILL');
  await expect.poll(() => childrenOf(postern)).not.toContain(survivor);
  await expect.poll(() => statusOf(postern, '/', carol), { timeout: 40_000 }).toBe(200);

  await postern.rewrite('users.htpasswd', htpasswd('alice'));
  await expect.poll(() => statuses(postern, carol)).toEqual([401]);
  const workers = childrenOf(postern);
  expect((await postern.stop('SIGTERM')).code).toBe(0);
  expect(workers.filter(isRunning)).toEqual([]);
});

it('a fault at start is said once', async () => {
  const cwd = folderWith({
    'data/postern.db': 'not a database, but long enough to have a header',
    users: htpasswd('a'),
  });
  const args = ['--workers=3', '--store=data', '--htpasswd-file=users', '--http-address=127.0.0.1:0'];
  const { code, stdout, stderr } = await runPostern(args, { cwd });
  expect([code, (stdout + stderr).match(/file is not a database/g)]).toEqual([1, ['file is not a database']]);
});

describeWith(POSTGRES, 'workers on PostgreSQL', () => {
  it('share it, and do not outlive a first process that is killed', async () => {
    const postern = await startWorkers(await (await startPostgres()).newDatabase());
    await expectSharedState(postern);
    const workers = childrenOf(postern);
    expect(workers.filter(isRunning)).toHaveLength(2);
    postern.child.kill('SIGKILL');
    await expect.poll(() => workers.filter(isRunning)).toEqual([]);
  });
});
