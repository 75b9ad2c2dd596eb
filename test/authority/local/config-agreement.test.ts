import { expect, it, onTestFinished } from 'vitest';
import { ConfigAgreement } from '../../../src/authority/local/config-agreement.js';
import { ConfigObjection } from '../../../src/authority/local/config-objections.js';
import { openStore } from '../../../src/store/open.js';

it("a process objects to another config, though its own proposal has replaced the other's meanwhile", async () => {
  const store = await openStore();
  const log = { warn() {} };
  const old = new ConfigAgreement(store, () => 'old', log);
  const next = new ConfigAgreement(store, () => 'next', log);
  onTestFinished(() => Promise.all([old.close(), next.close()]).then(() => store.close()));

  await Promise.all([next.propose('next', true), old.propose('old', false)]);
  const objectors = async () => (await store.list(ConfigObjection)).map(({ digest }) => digest);
  await expect.poll(objectors).toContain('old');
});
