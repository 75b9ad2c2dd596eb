import { beforeAll, describe, expect, it } from 'vitest';
import { clientObject, sha256 } from '../../oauth/world.js';
import { bearer } from '../../rbac/objects.js';
import { asRoot, ME, newSession, newToken, ROOT_OBJECTS, statusOf } from '../../support/operations.js';
import { htpasswd, startPostern } from '../../support/postern.js';

const USERS = '/apis/user.openshift.io/v1';
const OAUTH = '/apis/oauth.openshift.io/v1';

describe('what is taken away through the API, and put back at once', () => {
  let hub;
  beforeAll(async () => {
    const files = { 'users.htpasswd': htpasswd('ann', 'ben', 'cy', 'di', 'ed', 'flo', 'gus') };
    hub = await startPostern({}, { objects: ROOT_OBJECTS, files });
  });

  async function send(method, path, body?) {
    const reply = await asRoot(hub, method, path, body);
    expect(reply.status, reply.text).toBeLessThan(300);
    return reply.json();
  }
  const recreate = async (collection, name) => {
    const object = await send('GET', `${collection}/${name}`);
    await send('DELETE', `${collection}/${name}`);
    return send('POST', collection, object);
  };
  const editAndUndo = async (path, changes) => {
    const object = await send('GET', path);
    const { metadata } = await send('PUT', path, { ...object, ...changes });
    await send('PUT', path, { ...object, metadata });
  };
  async function statusesAfter(name, change) {
    const credentials = [await newSession(hub, name), bearer(await newToken(hub, name))];
    await change();
    credentials.push(await newSession(hub, name));
    return Promise.all(credentials.map((headers) => statusOf(hub, headers.cookie ? '/oauth/account' : ME, headers)));
  }

  it.each([
    ['an Identity', 'ann', () => recreate(`${USERS}/identities`, 'local:ann')],
    ['an Identity that the next sign-in makes again', 'ben', () => send('DELETE', `${USERS}/identities/local:ben`)],
    ['a mapping', 'cy', () => recreate(`${USERS}/useridentitymappings`, 'local:cy')],
    ["an Identity's user", 'di', () => editAndUndo(`${USERS}/identities/local:di`, { user: {} })],
    ["a User's identities", 'ed', () => editAndUndo(`${USERS}/users/ed`, { identities: [] })],
  ])('revives no session or token: %s', async (_, name, change) => {
    expect(await statusesAfter(name, change)).toEqual([401, 401, 200]);
  });

  it('ends nothing if the mapping stays', async () => {
    const change = async () => {
      await editAndUndo(`${USERS}/users/flo`, { fullName: 'Flo' });
      await editAndUndo(`${USERS}/useridentitymappings/local:flo`, { user: { name: 'flo' } });
      await send('DELETE', `${USERS}/identities/local:flo?dryRun=All`);
    };
    expect(await statusesAfter('flo', change)).toEqual([200, 200, 200]);
  });

  it('revives no token that was made through the API for a client', async () => {
    await send('POST', `${OAUTH}/oauthclients`, clientObject('wiki'));
    const { metadata } = await send('POST', `${USERS}/users`, { metadata: { name: 'gus' } });
    const grant = { clientName: 'wiki', userName: 'gus', userUID: metadata.uid, scopes: ['user:full'] };
    await send('POST', `${OAUTH}/oauthaccesstokens`, { metadata: { name: `sha256~${sha256('chosen')}` }, ...grant });
    expect(await statusOf(hub, ME, bearer('sha256~chosen'))).toBe(200);
    await recreate(`${OAUTH}/oauthclients`, 'wiki');
    expect(await statusOf(hub, ME, bearer('sha256~chosen'))).toBe(401);
  });
});
