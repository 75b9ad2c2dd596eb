import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { basic } from '../support/client.js';
import { childrenOf, statusOf } from '../support/operations.js';
import { htpasswd, manifest, runPostern, startPostern } from '../support/postern.js';

/** Moves the clock of a process by the number of days in a file. The tests' CAs are valid for two days. */
const CLOCK = `
  const { readFileSync } = require('node:fs');
  const now = Date.now;
  Date.now = () => now() + Number(readFileSync('days', 'utf8')) * 86400000;
`;
const env = { NODE_OPTIONS: '--require ./clock.cjs' };
const url = 'https://127.0.0.1:1';

const webhookWith = (pem) => ({
  apiVersion: 'admissionregistration.k8s.io/v1',
  kind: 'ValidatingWebhookConfiguration',
  metadata: { name: 'a' },
  webhooks: [{ name: 'a.example.com', clientConfig: { url, caBundle: btoa(pem) } }],
});

async function startWithCAs(workers) {
  const upstreams = [{ url: (await startApp()).url }, { url, path: '/legacy', ca: 'ca.crt' }];
  const objects = [webhookWith(createCA('Webhook').cert)];
  const files = { 'clock.cjs': CLOCK, days: '0', 'ca.crt': createCA('Legacy').cert };
  const postern = await startPostern({ upstreams, workers }, { files, env, objects });
  return Object.assign(postern, {
    objects,
    moveClock: (days) => writeFileSync(join(postern.folder, 'days'), String(days)),
    messages: (text) => postern.logs().filter(({ msg }) => msg.includes(text)),
  });
}

it('a CA that expires while in use blocks no reload or backup, and is still refused where it is new', async () => {
  const postern = await startWithCAs(1);
  postern.moveClock(3);
  await postern.rewrite('users.htpasswd', htpasswd('alice'));
  expect([await statusOf(postern, '/', basic('alice')), await statusOf(postern, '/', basic('bob'))]).toEqual([
    200, 401,
  ]);
  await postern.rewrite('policy.yaml', `# An edit beside the CA.\n${manifest(postern.objects)}`);
  expect(postern.messages('is broken')).toEqual([]);
  for (const name of ['Legacy', 'Webhook']) {
    expect(postern.messages(`"CN=${name}" expired`)).toMatchObject([{ level: 'warn' }]);
  }

  await postern.rewrite('ca.crt', createCA('Other').cert);
  expect(postern.messages('a changed file is broken')[0].faults.join()).toContain('"CN=Other" expired');
  const check = await runPostern(['check', '--config', 'postern.yaml'], { cwd: postern.folder, env });
  expect([check.code, check.stderr]).toEqual([1, expect.stringContaining('"CN=Webhook" expired')]);
  for (const command of ['export', 'explain --user alice GET /']) {
    const args = [...command.split(' '), '--config', 'postern.yaml'];
    const { code, stderr } = await runPostern(args, { cwd: postern.folder, env });
    expect([code, stderr]).toEqual([0, expect.stringMatching(/^warning: .*"CN=Other" expired/m)]);
  }
});

it('a CA that is not valid yet is loaded by a reload, so that it works once it is', async () => {
  const postern = await startWithCAs(1);
  postern.moveClock(-1);
  await postern.rewrite('ca.crt', createCA('Next').cert);
  expect(postern.messages('is broken')).toEqual([]);
  expect(postern.messages('"CN=Next" is not valid until')).toMatchObject([{ level: 'warn' }]);
});

it('a worker is replaced after a CA has expired', async () => {
  const postern = await startWithCAs(2);
  postern.moveClock(3);
  for (const pid of childrenOf(postern)) process.kill(pid, 'SIGKILL');
  await expect.poll(() => postern.messages('"CN=Legacy" expired'), { timeout: 30_000 }).toHaveLength(2);
  await expect.poll(() => statusOf(postern, '/', basic('alice')), { timeout: 30_000 }).toBe(200);
  expect(postern.messages('a worker could not start')).toEqual([]);
});
