import { expect } from 'vitest';
import { bearer, bindingObject } from '../rbac/objects.js';
import { apiClient } from '../support/api.js';
import { startApp } from '../support/app.js';
import { request } from '../support/client.js';
import { BINDINGS, newToken, ROOT_OBJECTS, statusOf } from '../support/operations.js';
import { runPostern, startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';

export const GROUPS = '/apis/user.openshift.io/v1/groups';

/** A Postern with the API, and an app whose paths need a binding, a group, or only a credential. */
export async function startReplica(config = {}, options = {}) {
  const rules = [
    { path: '/nodes', allow: { review: { resource: 'nodes', verb: 'get' } } },
    { path: '/staff', allow: { groups: ['staff'] } },
    { allow: 'authenticated' },
  ];
  const listen = { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` };
  const upstreams = [{ url: (await startApp()).url, rules, assertion: true }];
  const postern = await startPostern(
    { listen, upstreams, shutdown: { delay: 0 }, ...config },
    { objects: ROOT_OBJECTS, ...options },
  );
  return Object.assign(postern, {
    root: apiClient(`https://${listen.api}`, { rejectUnauthorized: false, headers: bearer('root-token') }),
    /** The status and the body of the readiness probe. */
    async readiness() {
      const { status, text } = await request(`${postern.url}/oauth/readyz`);
      return `${status} ${text}`;
    },
    check: () => runPostern(['check', '--config', 'postern.yaml', '--connect'], { cwd: postern.folder }),
    /** What has been logged of outages. */
    outages: () => postern.logs().filter(({ msg }) => /^the (store is (un)?available|outage)/.test(msg)),
  });
}

/** Gives alice a binding and a group, and bob a token. Returns the statuses that these earn, which are all 200 now. */
export async function grant(replica, alice) {
  await replica.root.create(BINDINGS, bindingObject('cluster-admin', 'User alice'));
  await replica.root.create(GROUPS, { metadata: { name: 'staff' }, users: ['alice'] });
  const bob = bearer(await newToken(replica, 'bob'));
  const statuses = (at = replica) =>
    Promise.all([statusOf(at, '/nodes', alice), statusOf(at, '/staff', alice), statusOf(at, '/', bob)]);
  await expect.poll(statuses).toEqual([200, 200, 200]);
  return statuses;
}

export const REFUSED = [403, 403, 401];
