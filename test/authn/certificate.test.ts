import { beforeAll, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { request } from '../support/client.js';
import { startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';

const [people, gateways, strangers] = ['People', 'Gateways', 'Strangers'].map((name) => createCA(name));
const alice = people.client('/CN=alice/O=ops/O=east, west');
let postern;

const send = ({ cert, key }, path = '/public') => request(postern.url + path, { ca: people.cert, cert, key });
const userOf = async (pair) => (await send(pair)).json().headers['x-forwarded-user'];
const gateway = (name, ca) => ({
  name,
  type: 'RequestHeader',
  requestHeader: { ca: ca.certFile, clientCommonNames: ['gateway'], headers: ['X-Remote-User'] },
});

beforeAll(async () => {
  const { certFile, keyFile } = people.server();
  const rules = [
    { path: '/public', allow: 'anyone' },
    { path: '/ops', allow: { groups: ['ops'] } },
  ];
  postern = await startPostern(
    {
      listen: { https: `127.0.0.1:${await freePort()}` },
      tls: { cert: certFile, key: keyFile, clientCA: 'clients.crt' },
      identityProviders: [gateway('own-ca', gateways), gateway('shared-ca', people)],
      upstreams: [{ url: (await startApp()).url, rules }],
    },
    { files: { 'clients.crt': `\ufeff${people.cert.replaceAll('\n', '\r\n')}` } },
  );
});

it("takes a client certificate's CN for the user, and each O for a group", async () => {
  expect((await send(alice, '/ops')).json().headers).toMatchObject({
    'x-forwarded-user': 'alice',
    'x-forwarded-groups': 'ops,east%2C west,system:authenticated',
  });
  expect((await send(people.client('/CN=bob'), '/ops')).status).toBe(403);
});

it('refuses an invalid certificate even where anyone may pass, but not a missing one', async () => {
  expect((await send(strangers.client('/CN=alice/O=ops'))).status).toBe(401);
  expect((await send({})).status).toBe(200);
  expect((await send({}, '/ops')).status).toBe(401);
});

it("does not take a gateway's certificate, or another of its CA, for a user's", async () => {
  const nobody = await userOf({});
  expect(await userOf(gateways.client('/CN=alice/O=ops'))).toBe(nobody);
  expect(await userOf(people.client('/CN=gateway'))).toBe(nobody);
});

it('follows a replaced CA bundle', async () => {
  await postern.rewrite('clients.crt', strangers.cert);
  expect(await userOf(strangers.client('/CN=carol'))).toBe('carol');
  expect((await send(alice, '/ops')).status).toBe(401);
});
