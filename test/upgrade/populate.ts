import { answerOf, clientObject } from '../oauth/world.js';
import { accountObjects } from '../rbac/objects.js';
import { bindingObject, RBAC } from '../support/api.js';
import { request, Visitor } from '../support/client.js';
import { newToken, revoke } from '../support/operations.js';
import { groupObject } from '../support/postern.js';

export const USERS = '/apis/user.openshift.io/v1';
export const OAUTH = '/apis/oauth.openshift.io/v1';
export const SHOP = '/api/v1/namespaces/shop';

const [ACCOUNT, SECRET] = accountObjects('declared', 'default');
export const MANIFESTS = [
  { apiVersion: 'user.openshift.io/v1', kind: 'User', metadata: { name: 'carol' } },
  clientObject('declared'),
  ACCOUNT,
  { ...SECRET, stringData: undefined },
];

/** The lists that hold what `populate` stores. */
const COLLECTIONS = [
  ...['users', 'identities', 'groups'].map((plural) => `${USERS}/${plural}`),
  ...['oauthclients', 'oauthclientauthorizations', 'oauthaccesstokens'].map((plural) => `${OAUTH}/${plural}`),
  ...['serviceaccounts', 'secrets'].map((plural) => `${SHOP}/${plural}`),
  `${RBAC}/namespaces/shop/rolebindings`,
  '/apis/project.openshift.io/v1/projects',
];

/** The objects in those lists, by path. One from a manifest is not stored, and is left out. */
export async function storedObjects(admin) {
  const objects = {};
  for (const path of COLLECTIONS) {
    const { items } = (await admin.get(path)).body;
    for (const object of items.filter(({ metadata }) => !metadata.annotations?.['postern.io/manifest'])) {
      objects[`${path}/${object.metadata.name}`] = object;
    }
  }
  return objects;
}

export const authorizeUrl = ({ url }, client_id) => `${url}/oauth/authorize?client_id=${client_id}&response_type=code`;

export async function redeem({ url }, client_id, code) {
  const form = { client_id, client_secret: `${client_id}-secret`, grant_type: 'authorization_code', code };
  return (await request(`${url}/oauth/token`, { form })).json().access_token;
}

/** Stores one of everything in a running Postern. Returns the credentials that it gave out, and those that it ended. */
export async function populate(postern, admin, oidc) {
  await admin.create('/apis/project.openshift.io/v1/projectrequests', { metadata: { name: 'shop' } });
  await admin.create(`${USERS}/groups`, groupObject('staff', ['alice']));
  await admin.create(`${RBAC}/namespaces/shop/rolebindings`, bindingObject('viewers', 'view', 'alice', 'shop'));
  await admin.create(`${OAUTH}/oauthclients`, clientObject('wiki', { grantMethod: 'prompt' }));
  const robot = await admin.create(`${SHOP}/serviceaccounts`, { metadata: { name: 'robot' } });

  const [alice, carol, dora, bob] = [new Visitor(), new Visitor(), new Visitor(), new Visitor()];
  for (const [name, visitor] of Object.entries({ alice, carol, bob })) {
    await visitor.signIn(`${postern.url}/oauth/sign_in?idp=local`, name);
  }
  oidc.accounts.u1 = { preferred_username: 'dora' };
  const toProvider = await dora.fetch(`${postern.url}/oauth/start?idp=sso`);
  await dora.fetch((await oidc.authorize(toProvider.headers.location, 'u1')).href);

  const consent = await alice.submit(await alice.open(authorizeUrl(postern, 'wiki')), { approve: '1' });
  const codeFor = async (visitor, client) => answerOf(await visitor.open(authorizeUrl(postern, client))).code;
  const tokenIn = async (path) => atob((await admin.get(path)).body.data.token);
  const requested = await admin.create(`${SHOP}/serviceaccounts/robot/token`, {});
  const ownSecret = robot.secrets.find(({ name }) => name.includes('-token-'));

  const ended = { cookie: bob.cookie, token: await newToken(postern, 'bob') };
  await revoke(postern, ended.token);
  await bob.submit(await bob.open(`${postern.url}/oauth/sign_out`));

  return {
    cookies: { alice: alice.cookie, carol: carol.cookie, dora: dora.cookie },
    tokens: [
      ['bob', await newToken(postern, 'bob')],
      ['alice', await redeem(postern, 'wiki', answerOf(consent).code)],
      ['carol', await redeem(postern, 'declared', await codeFor(carol, 'declared'))],
      ['system:serviceaccount:shop:robot', requested.status.token],
      ['system:serviceaccount:shop:robot', await tokenIn(`${SHOP}/secrets/${ownSecret.name}`)],
      ['system:serviceaccount:default:declared', await tokenIn('/api/v1/namespaces/default/secrets/declared-given')],
    ],
    unspentCode: await codeFor(alice, 'wiki'),
    assertion: (await alice.fetch(postern.url)).json().headers['x-postern-assertion'],
    ended,
  };
}
