import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { request } from '../support/client.js';

export const example = (name) => readFileSync(join('examples/admission', name), 'utf8');

/** Calls a running Postern's access API, as its administrator unless `token` is given. `null` sends no credential. */
export function callApi({ folder, listen }, method, path, body, { token, headers } = {}) {
  const { user } = parse(readFileSync(join(folder, 'data/admin.kubeconfig'), 'utf8')).users[0];
  const [cert, key] = ['certificate', 'key'].map((part) => Buffer.from(user[`client-${part}-data`], 'base64'));
  return request(`https://${listen.api}${path}`, {
    method,
    body: body && JSON.stringify(body),
    ca: readFileSync(join(folder, 'data/ca.crt')),
    ...(token === undefined && { cert, key }),
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }), ...headers },
  });
}
