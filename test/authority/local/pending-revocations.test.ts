import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { ConfigObjection } from '../../../src/authority/local/config-objections.js';
import { ConfigRevocations } from '../../../src/authority/local/config-revocations.js';
import { Declarations } from '../../../src/authority/local/declarations.js';
import { SignIn } from '../../../src/authority/local/records.js';
import { SignIns } from '../../../src/authority/local/sign-ins.js';
import { Outage } from '../../../src/faults/outage.js';
import { openStore } from '../../../src/store/open.js';

const telemetry = { audit: () => {}, log: { warn: () => {}, info: () => {} } };
const providerNamed = (name) => ({ name, mappingMethod: 'claim', provider: { shape: 'header' } });
const withProviders = (...names) => new Declarations(names.map(providerNamed), []);

let store;
let revocations;
beforeEach(async () => {
  store = await openStore();
  revocations = await start(withProviders('corp', 'partners'));
});
afterEach(async () => {
  vi.useRealTimers();
  await revocations.close();
  await store.close();
});

async function start(declarations) {
  const started = new ConfigRevocations(store, store, telemetry);
  started.adopt(declarations);
  await started.settle();
  return started;
}

function signInWith(name) {
  const rechecks = { factsOf: async (identity) => ({ identity }) };
  const isAccepted = ({ by, identity }) => revocations.current.accepts(by.name, identity);
  const vouched = { by: providerNamed(name), identity: { id: 'alice', groups: [] } };
  return new SignIns(store, [], undefined, rechecks, telemetry, isAccepted).record(
    vouched,
    {},
    Infinity,
    async () => {},
  );
}

it('puts nothing back while the store takes no writes, but lets other changes apply', async () => {
  await signInWith('partners');
  const writes = vi.spyOn(store, 'transaction').mockRejectedValue(new Outage('the store', 'the disk is full'));
  revocations.adopt(withProviders('corp'));
  await revocations.settle();
  await revocations.prepare(withProviders('new'));
  await expect(revocations.prepare(withProviders('corp', 'partners'))).rejects.toThrow(Outage);
  expect(await store.list(SignIn)).toHaveLength(1);

  writes.mockRestore();
  await revocations.prepare(withProviders('corp', 'partners'));
  expect(await store.list(SignIn)).toEqual([]);
});

it('records no sign-in whose provider was removed while it was under way', async () => {
  revocations.adopt(withProviders('corp'));
  await expect(signInWith('partners')).rejects.toMatchObject({ reason: expect.stringContaining('removed during') });
});

it('lists nothing at a start with the same config, or at a reload that only adds a provider', async () => {
  await revocations.close();
  const list = vi.spyOn(store, 'list');
  revocations = await start(withProviders('partners', 'corp'));
  revocations.adopt(withProviders('corp', 'partners', 'new'));
  await revocations.settle();
  expect(list).not.toHaveBeenCalled();
});

it('logs one warning while the store takes no writes', async () => {
  const warn = vi.spyOn(telemetry.log, 'warn');
  vi.spyOn(store, 'transaction').mockRejectedValue(new Outage('the store', 'the disk is full'));
  revocations.adopt(withProviders('corp'));
  for (let tries = 0; tries < 3; tries++) await revocations.settle();
  expect(warn).toHaveBeenCalledOnce();
});

it('waits without writing for a silent objector on another host, until three minutes have passed', async () => {
  await signInWith('partners');
  await revocations.close();
  const objection = { digest: revocations.current.digest, host: 'elsewhere.test', pid: 1, answeredAt: Date.now() };
  await store.create(ConfigObjection, { metadata: { name: 'other' }, ...objection });
  revocations = await start(withProviders('corp'));
  const { revision } = store;
  vi.setSystemTime(Date.now() + 170_000);
  await revocations.settle();
  expect(store.revision).toBe(revision);
  expect(await store.list(SignIn)).toHaveLength(1);

  vi.setSystemTime(Date.now() + 20_000);
  await revocations.settle();
  expect(await store.list(SignIn)).toEqual([]);
});

it('withdraws its objection when it stops', async () => {
  const other = await start(withProviders('corp'));
  await expect.poll(() => store.list(ConfigObjection)).toHaveLength(1);
  await revocations.close();
  expect(await store.list(ConfigObjection)).toEqual([]);
  await other.close();
});
