import { describe, expect, it } from 'vitest';
import { resolveAccountClient } from '../../../src/oauth/service-accounts/client.js';
import { issueToken } from '../../../src/projects/tokens.js';
import { deniedScopes } from '../../../src/rbac/scopes.js';
import { Secret, ServiceAccount } from '../../../src/resources/kinds/core.js';
import { Event } from '../../../src/resources/kinds/event.js';
import { openWorld } from '../../projects/world.js';

const ID = 'system:serviceaccount:shop:proxy';
const PREFIX = 'serviceaccounts.openshift.io/oauth-';
const FIXED = { [`${PREFIX}redirecturi.a`]: 'https://shop.test/cb' };
const ADVICE =
  `${ID} has no redirectURIs; set ${PREFIX}redirecturi.<some-value>=<redirect> ` +
  `or create a dynamic URI using ${PREFIX}redirectreference.<some-value>=<reference>`;

async function withAccount(annotations) {
  const yaml = JSON.stringify({ kind: 'ServiceAccount', metadata: { name: 'proxy', namespace: 'shop', annotations } });
  const world = await openWorld({ yaml });
  return {
    ...world,
    resolve: (id = ID, projectListScopes = false) => resolveAccountClient(id, { ...world, projectListScopes }),
  };
}

describe('a service account as a client', () => {
  it('asks for consent, and gets challenges only when annotated so', async () => {
    const { client } = await (await withAccount(FIXED)).resolve();
    expect(client).toMatchObject({
      grantMethod: 'prompt',
      respondWithChallenges: false,
      redirectURIs: ['https://shop.test/cb'],
    });
    const challenging = await withAccount({ ...FIXED, [`${PREFIX}want-challenges`]: 'true' });
    expect((await challenging.resolve()).client.respondWithChallenges).toBe(true);
  });

  it('is unknown unless the account exists', async () => {
    const { resolve } = await withAccount(FIXED);
    for (const id of ['proxy', `${ID}2`, `${ID}:x`, 'system:serviceaccount::proxy'])
      expect(await resolve(id)).toBeUndefined();
  });

  it('has four forms of scope, and the project lists on request', async () => {
    const { resolve } = await withAccount(FIXED);
    const never = ['user:full', 'role:edit:other', 'role:edit:*'];
    const lists = ['user:list-projects', 'user:list-scoped-projects'];
    const all = ['user:info', 'user:check-access', 'role:edit:shop', 'role:admin:shop:!', ...lists, ...never];
    expect(deniedScopes((await resolve()).client.scopeRestrictions, all)).toEqual([...lists, ...never]);
    expect(deniedScopes((await resolve(ID, true)).client.scopeRestrictions, all)).toEqual(never);
  });

  it('takes any of its own tokens as the secret, and nothing else', async () => {
    const { resolve, store, tokenOf } = await withAccount(FIXED);
    const { token } = await issueToken(store, await store.get(ServiceAccount, 'proxy', 'shop'), { audiences: ['x'] });
    const secrets = [await tokenOf('shop', 'proxy'), token, await tokenOf('shop', 'default'), '', 'guess'];
    expect(await Promise.all(secrets.map((await resolve()).checkSecret))).toEqual([true, true, false, false, false]);
  });
});

describe('a misconfigured account', () => {
  const reference = (kind) => ({
    [`${PREFIX}redirectreference.a`]: JSON.stringify({
      kind,
      apiVersion: 'v1',
      reference: { kind: 'Route', name: 'gone' },
    }),
  });

  it.each([
    [{}, ADVICE],
    [reference('OAuthRedirectReference'), `[routes.route.openshift.io "gone" not found, ${ADVICE}]`],
    [reference('Typo'), `[no kind "Typo" is registered for version "v1", ${ADVICE}]`],
  ])('with %j gets one Event, which a repeat at once does not write again', async (annotations, message) => {
    const { resolve, store } = await withAccount(annotations);
    expect(await Promise.all([resolve(), resolve()])).toEqual([{ misconfigured: message }, { misconfigured: message }]);
    expect(await store.list(Event, { namespace: 'shop' })).toMatchObject([
      {
        involvedObject: { kind: 'ServiceAccount', namespace: 'shop', name: 'proxy' },
        source: { component: 'service-account-oauth-client-getter' },
        ...{ type: 'Warning', reason: 'NoSAOAuthRedirectURIs', message, count: 1 },
      },
    ]);
  });

  it('is reported while it has no token', async () => {
    const { resolve, store, stop, secretOf } = await withAccount(FIXED);
    await stop();
    await store.delete(Secret, (await secretOf('shop', 'proxy')).metadata.name, 'shop');
    expect(await resolve()).toEqual({ misconfigured: `${ID} has no tokens` });
    expect(await store.list(Event)).toMatchObject([{ reason: 'NoSAOAuthTokens' }]);
  });
});
