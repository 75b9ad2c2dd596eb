import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Agent, createServer, get } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { certificateCheck, clientCertificateOptions } from '../../src/http/client-certificate.js';
import { createCA } from '../support/certificates.js';
import { atEnd, folderWith, listen } from '../support/programs.js';

// The stranger has the name of our CA, so that only its key tells it apart.
const [ours, neighbour, stranger] = ['Ours', 'Neighbour', 'Ours'].map((name) => createCA(name));
let port;

/** A certificate under `parent`, which is sent along with it. */
function issue(parent, subject, isCA) {
  const [certFile, keyFile] = ['crt', 'key'].map((name) => join(folderWith(), name));
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile];
  const signer = ['-CA', parent.certFile, '-CAkey', parent.keyFile, '-addext', `basicConstraints=CA:${isCA}`];
  execFileSync('openssl', ['req', '-x509', '-subj', subject, '-out', certFile, ...key, ...signer], { stdio: 'pipe' });
  return { certFile, keyFile, cert: readFileSync(certFile, 'utf8') + parent.cert, key: readFileSync(keyFile, 'utf8') };
}

function client({ cert, key } = {}, options = {}) {
  const agent = new Agent({ ca: ours.cert, cert, key, ...options });
  atEnd(() => agent.destroy());
  return () =>
    new Promise((resolve, reject) => {
      get({ host: '127.0.0.1', port, agent }, (reply) => resolve(json(reply))).on('error', reject);
    });
}

beforeAll(async () => {
  const check = certificateCheck(ours.cert);
  const options = { ...ours.server(), ...clientCertificateOptions([neighbour.cert, ours.cert]) };
  port = await listen(createServer(options, ({ socket }, response) => response.end(JSON.stringify(check(socket)))));
});
afterEach(() => vi.useRealTimers());

describe('a client certificate', () => {
  it('gives its CN and each O', async () => {
    const verdict = await client(ours.client('/CN=Zoë/O=ops, east/O=dev'))();
    expect(verdict).toMatchObject({ status: 'trusted', commonName: 'Zoë', organizations: ['ops, east', 'dev'] });
  });

  it.each(['TLSv1.2', 'TLSv1.3'])('is judged the same when a %s client offers its old session', async (maxVersion) => {
    const chained = client(issue(issue(ours, '/CN=Intermediate', 'TRUE'), '/CN=ann', 'FALSE'), { maxVersion });
    const none = client({}, { maxVersion });
    for (let connection = 0; connection < 3; connection++) {
      expect([(await chained()).status, (await none()).status]).toEqual(['trusted', 'absent']);
    }
  });

  it("is foreign under the listener's other CA, even through an intermediate with our CA's name", async () => {
    expect(await client(neighbour.client('/CN=ann'))()).toEqual({ status: 'foreign' });
    const namesake = issue(neighbour, '/CN=Ours', 'TRUE');
    expect((await client(issue(namesake, '/CN=ann', 'FALSE'))()).status).toMatch(/foreign|invalid/);
  });

  it.each([
    ['of an unknown CA with the same name', () => stranger.client('/CN=ann')],
    ["signed by a user's certificate", () => issue(ours.client('/CN=bob'), '/CN=ann', 'FALSE')],
    ['with no CN', () => ours.client('/O=ops')],
    ['with two CNs', () => ours.client('/CN=ann/CN=bob')],
  ])('is invalid when it is %s', async (_, make) => {
    expect(await client(make())()).toEqual({ status: 'invalid', reason: expect.stringMatching(/\w/) });
  });

  it('expires while its connection is open', async () => {
    const ask = client(ours.client('/CN=ann'), { keepAlive: true });
    const { expiresAt } = await ask();
    vi.setSystemTime(expiresAt + 1000);
    expect(await ask()).toEqual({ status: 'invalid', reason: 'CERT_HAS_EXPIRED' });
  });
});
