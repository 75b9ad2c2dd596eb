import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { presentAccount, provisionAccount } from '../../src/projects/accounts.js';
import { concealSecret } from '../../src/projects/secrets.js';
import { issueToken } from '../../src/projects/tokens.js';
import { Secret, ServiceAccount } from '../../src/resources/kinds/core.js';
import { folderWith } from '../support/programs.js';
import { openWorld } from './world.js';

const SHOP = '{ kind: Namespace, metadata: { name: shop } }';
const ROBOT = `${SHOP}\n---\n{ kind: ServiceAccount, metadata: { name: robot, namespace: shop } }`;
const NAME = 'system:serviceaccount:shop:robot';

const supply = (token, { name = 'given', account = 'robot' } = {}) => `
---
kind: Secret
type: kubernetes.io/service-account-token
metadata: { name: ${name}, namespace: shop, annotations: { kubernetes.io/service-account.name: ${account} } }
stringData: { token: ${JSON.stringify(token)} }`;

const createRobot = ({ store }, name = 'robot') =>
  store.transaction(async (writer) => {
    const metadata = { name, namespace: 'shop' };
    await writer.create(ServiceAccount, { metadata, secrets: [], imagePullSecrets: [] });
    return provisionAccount(writer, metadata);
  });

describe('the secrets of an account', () => {
  it('are a token and registry credentials, which both name it with its two groups', async () => {
    const world = await openWorld({ yaml: SHOP });
    const { secrets, imagePullSecrets, metadata } = await createRobot(world);
    expect(secrets.map((each) => each.name).join()).toMatch(/^robot-token-\w{5},robot-dockercfg-\w{5}$/);
    expect(imagePullSecrets).toEqual([secrets[1]]);
    const registries = JSON.parse(atob((await world.secretOf('shop', 'robot', 'dockercfg')).data['.dockercfg']));
    for (const token of [await world.tokenOf('shop', 'robot'), registries['postern.test:8443'].password]) {
      expect(world.tokens.recognizes(token)).toBe(true);
      const { principal, expiresAt } = await world.tokens.verify(token, world.store);
      const groups = ['system:serviceaccounts', 'system:serviceaccounts:shop', 'system:authenticated'];
      expect({ principal, expiresAt }).toEqual({ principal: { name: NAME, uid: metadata.uid, groups } });
    }
  });

  it('have valid names however long its own is', async () => {
    const world = await openWorld({ yaml: SHOP });
    const { secrets } = await createRobot(world, `${'a'.repeat(229)}.${'b'.repeat(23)}`);
    for (const { name } of secrets)
      expect(Secret.schema.safeParse(await world.store.get(Secret, name, 'shop')).success).toBe(true);
  });

  it.each(['service-account-token', 'dockercfg'])('are replaced when deleted: %s', async (type) => {
    const world = await openWorld({ yaml: SHOP });
    await createRobot(world);
    const token = await world.tokenOf('shop', 'robot');
    const old = (await world.secretOf('shop', 'robot', type)).metadata.name;
    await world.store.delete(Secret, old, 'shop');
    expect(await world.holder(token)).toBe(type === 'dockercfg' ? NAME : undefined);
    await expect.poll(() => world.secretOf('shop', 'robot', type)).toBeDefined();
    const listed = (await world.store.get(ServiceAccount, 'robot', 'shop')).secrets.map((each) => each.name);
    expect(listed).toHaveLength(2);
    expect(listed).not.toContain(old);
    expect(await world.holder(await world.tokenOf('shop', 'robot'))).toBe(NAME);
  });

  it('never reach the disk, even when written back, and outlast a restart', async () => {
    const folder = folderWith();
    const options = { folder, yaml: ROBOT + supply('from-the-manifest') };
    const world = await openWorld(options);
    const secret = await world.secretOf('shop', 'default');
    await world.store.update(Secret, concealSecret(secret));
    await world.close();
    const disk = readdirSync(folder).map((file) => readFileSync(join(folder, file), 'latin1'));
    expect(disk.join()).toContain(secret.metadata.name);
    for (const text of [secret.data.token, atob(secret.data.token), 'from-the-manifest', btoa('from-the-manifest')]) {
      expect(disk.join().includes(text)).toBe(false);
    }
    expect(await (await openWorld(options)).holder(atob(secret.data.token))).toBe('system:serviceaccount:shop:default');
  });
});

describe('a signed token', () => {
  it('is refused when any part of it is changed', async () => {
    const world = await openWorld({ yaml: ROBOT });
    const [header, claims, signature] = (await world.tokenOf('shop', 'robot')).split('.');
    const other = (await world.tokenOf('shop', 'builder')).split('.')[1];
    const unsigned = Buffer.from('{"alg":"none"}').toString('base64url');
    for (const parts of [
      [header, other, signature],
      [header, claims, ''],
      [unsigned, claims, ''],
      [header, '!'],
      [''],
    ]) {
      expect(await world.tokens.verify(parts.join('.'), world.store)).toEqual({ reason: expect.any(String) });
    }
  });

  it('expires when requested to, and is good only for its audience', async () => {
    const world = await openWorld({ yaml: SHOP });
    const account = await createRobot(world);
    const { token, expiresAt } = await issueToken(world.store, account, { seconds: 600 });
    expect(await world.tokens.verify(token, world.store)).toMatchObject({ principal: { name: NAME }, expiresAt });
    const foreign = (await issueToken(world.store, account, { audiences: ['vault'] })).token;
    expect(await world.holder(foreign, ['vault', 'other'])).toBe(NAME);
    expect([await world.holder(foreign), await world.holder(token, ['vault'])]).toEqual([undefined, undefined]);
    vi.setSystemTime(expiresAt);
    onTestFinished(() => void vi.useRealTimers());
    expect(await world.holder(token)).toBeUndefined();
  });

  it("dies with a manifest's account, and does not revive when that comes back", async () => {
    const world = await openWorld({ yaml: ROBOT });
    const requested = await issueToken(world.store, await world.store.get(ServiceAccount, 'robot', 'shop'));
    const tokens = [requested.token, await world.tokenOf('shop', 'robot')];
    const holders = () => Promise.all(tokens.map((token) => world.holder(token)));
    expect(await holders()).toEqual([NAME, NAME]);
    await world.declare(SHOP);
    expect(await holders()).toEqual([undefined, undefined]);
    await expect.poll(() => world.secretOf('shop', 'robot')).toBeUndefined();
    await world.declare(ROBOT);
    await expect.poll(async () => world.holder(await world.tokenOf('shop', 'robot'))).toBe(NAME);
    expect(await holders()).toEqual([undefined, undefined]);
  });
});

describe('a token that a manifest supplies', () => {
  it('is any string, is listed first, and follows the manifest', async () => {
    const world = await openWorld({ yaml: ROBOT + supply('sha256~open sesame\n') });
    expect([world.tokens.recognizes('sha256~open sesame'), world.tokens.recognizes('sha256~other')]).toEqual([
      true,
      false,
    ]);
    expect(await world.holder('sha256~open sesame')).toBe(NAME);
    const shown = await presentAccount(world.store, await world.store.get(ServiceAccount, 'robot', 'shop'));
    expect(shown.secrets.map((each) => each.name).join()).toMatch(/^given,robot-token-\w+,robot-dockercfg-\w+$/);
    await world.declare(ROBOT + supply('next'));
    expect([await world.holder('sha256~open sesame'), await world.holder('next')]).toEqual([undefined, NAME]);
  });

  it.each([
    ['is empty', '', ROBOT + supply('')],
    ['is for no account', 'x', SHOP + supply('x')],
    ['is given to two accounts', 'x', ROBOT + supply('x') + supply('x', { name: 'again', account: 'default' })],
  ])('is refused if it %s', async (_, token, yaml) => {
    expect(await (await openWorld({ yaml })).holder(token)).toBeUndefined();
  });
});
