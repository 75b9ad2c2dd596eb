import { readFileSync } from 'node:fs';
import { answerOf } from '../oauth/world.js';
import { accountObjects, bearer, bindingObject } from '../rbac/objects.js';
import { basic, request, Visitor } from './client.js';

/** Manifests that make `root-token` an administrator's. */
export const ROOT_OBJECTS = [
  ...accountObjects('root', 'default'),
  bindingObject('cluster-admin', 'User system:serviceaccount:default:root'),
];

export const BINDINGS = '/apis/rbac.authorization.k8s.io/v1/clusterrolebindings';
export const ME = '/apis/user.openshift.io/v1/users/~';

/** Calls the access API as that administrator. */
export function asRoot({ url, listen }, method, path, body = undefined) {
  return request((listen.api ? `https://${listen.api}` : url) + path, {
    method,
    headers: { ...bearer('root-token'), 'content-type': 'application/json' },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
    rejectUnauthorized: false,
  });
}

export function askForToken({ url }, name) {
  const query = 'client_id=openshift-challenging-client&response_type=token';
  return request(`${url}/oauth/authorize?${query}`, { headers: basic(name) });
}

export const newToken = async (postern, name) => answerOf(await askForToken(postern, name)).access_token;

export const revoke = ({ url }, token) =>
  request(`${url}/oauth/revoke`, { form: { client_id: 'openshift-challenging-client', token } });

export const statusOf = async ({ url }, path, headers = {}) => (await request(url + path, { headers })).status;

/** The headers of a browser that has just signed in. */
export async function newSession({ url }, name) {
  const visitor = new Visitor();
  await visitor.signIn(`${url}/oauth/sign_in?idp=local`, name);
  return { cookie: visitor.cookie };
}

/** Each series of /metrics, with its value. */
export async function metricsOf({ listen }) {
  const { text } = await request(`http://${listen.metrics}/metrics`);
  return Object.fromEntries([...text.matchAll(/^([^#\n].*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
}

export function childrenOf({ child: { pid } }) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

/** A process that has ended but was not yet reaped does not count. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Runs `step` in several loops at once. Returns a function that ends them, and resolves to all that they returned. */
export function keepDoing(loops, step) {
  const results = [];
  let going = true;
  const running = Array.from({ length: loops }, async (_, loop) => {
    while (going) results.push(await step(loop).catch((error) => error.code ?? error));
  });
  const stop = async () => {
    going = false;
    await Promise.all(running);
    return results;
  };
  return Object.assign(stop, { results });
}
