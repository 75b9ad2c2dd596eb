import { once } from 'node:events';
import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { openWebSocket, startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { basic } from '../support/client.js';
import { keepDoing, newSession, statusOf } from '../support/operations.js';
import { groupObject, htpasswd, LOCAL_PROVIDER, launchPostern, manifest } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

/** A folder that is laid out and updated as the kubelet does it: each name is a link through `..data`. */
function mountVolume(files) {
  const folder = folderWith();
  let version = 0;
  const update = (changes) => {
    Object.assign(files, changes);
    const [before, next] = [`..${version}`, `..${++version}`];
    mkdirSync(join(folder, next));
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, next, name), content);
    symlinkSync(next, join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    for (const name of Object.keys(changes)) {
      if (!linked.has(name)) symlinkSync(join('..data', name), join(folder, name));
      linked.add(name);
    }
    rmSync(join(folder, before), { recursive: true, force: true });
  };
  const linked = new Set();
  update(files);
  return { folder, update };
}

describe('mounted volumes', () => {
  const ca = createCA();
  const pairFor = (name) => {
    const { cert, key } = ca.server(`DNS:${name}`);
    return { 'tls.crt': cert, 'tls.key': key };
  };
  let postern;
  let volume;
  let policy;
  let settings;
  let alice;

  const configWith = (rules, more = {}) => ({
    'postern.yaml': stringify({
      ...settings,
      upstreams: [{ ...settings.upstreams[0], rules: [...rules, { allow: 'authenticated' }] }],
      ...more,
    }),
  });
  const STAFF = { path: '/staff', allow: { groups: ['staff'] } };
  const errors = () => postern.logs().filter(({ level }) => level === 'error');
  async function certificateName() {
    const socket = connect({ host: '127.0.0.1', port: postern.listen.https.split(':')[1], rejectUnauthorized: false });
    await once(socket, 'secureConnect');
    const { subjectaltname } = socket.getPeerCertificate();
    socket.destroy();
    return subjectaltname;
  }

  beforeAll(async () => {
    policy = mountVolume({ 'groups.yaml': manifest([groupObject('staff', [])]) });
    settings = {
      publicUrl: 'http://127.0.0.1',
      listen: { http: '127.0.0.1:0', https: '127.0.0.1:0' },
      tls: { cert: 'tls.crt', key: 'tls.key' },
      store: folderWith(),
      manifests: [policy.folder],
      identityProviders: [LOCAL_PROVIDER],
      upstreams: [{ url: (await startApp()).url }],
    };
    volume = mountVolume({
      ...configWith([STAFF]),
      ...pairFor('first.test'),
      'users.htpasswd': htpasswd('alice', 'bob'),
    });
    postern = await launchPostern(['--config', join(volume.folder, 'postern.yaml')]);
    alice = await newSession(postern, 'alice');
  });

  it('reload the config, a certificate and a secret together, and fail no request or tunnel meanwhile', async () => {
    const tunnel = await openWebSocket(postern.url, { headers: alice });
    const load = keepDoing(2, () => sleep(10).then(() => statusOf(postern, '/', alice)));
    expect([await statusOf(postern, '/open'), await certificateName()]).toEqual([401, 'DNS:first.test']);
    volume.update({
      ...configWith([STAFF, { path: '/open', allow: 'anyone' }]),
      ...pairFor('second.test'),
      'users.htpasswd': htpasswd('alice', 'bob', 'carol'),
    });
    await expect.poll(() => statusOf(postern, '/open')).toBe(200);
    expect([await statusOf(postern, '/', basic('carol')), await certificateName()]).toEqual([200, 'DNS:second.test']);
    expect(new Set(await load())).toEqual(new Set([200]));
    tunnel.socket.send('still there');
    expect(String(await once(tunnel.socket, 'message'))).toContain('still there');
    expect(errors()).toEqual([]);
  });

  it('reload manifests that are changed or added', async () => {
    expect(await statusOf(postern, '/staff', alice)).toBe(403);
    policy.update({ 'groups.yaml': '', 'more.yaml': manifest([groupObject('staff', ['alice'])]) });
    await expect.poll(() => statusOf(postern, '/staff', alice)).toBe(200);
  });

  it('keep the last good config when an edit is broken, say where, and still remove a user', async () => {
    volume.update({ ...configWith([], { upstreems: [] }), 'users.htpasswd': htpasswd('alice', 'carol') });
    await expect.poll(errors).toMatchObject([{ faults: [expect.stringMatching(/postern\.yaml:\d+: upstreems/)] }]);
    await expect.poll(postern.output).toContain('reloaded all but what is broken');
    expect([await statusOf(postern, '/open'), await statusOf(postern, '/', basic('bob'))]).toEqual([200, 401]);
    volume.update(configWith([STAFF]));
    await expect.poll(() => statusOf(postern, '/open')).toBe(401);
  });

  it('keep the last good certificate when the key is not its own, and still remove a user', async () => {
    expect(await statusOf(postern, '/', basic('carol'))).toBe(200);
    volume.update({ ...pairFor('third.test'), 'tls.key': ca.key, 'users.htpasswd': htpasswd('alice') });
    await expect.poll(postern.output).toContain('is not the key of tls.cert');
    await expect.poll(() => statusOf(postern, '/', basic('carol'))).toBe(401);
    expect(await certificateName()).toBe('DNS:second.test');
    volume.update(pairFor('fourth.test'));
    await expect.poll(certificateName).toBe('DNS:fourth.test');
  });

  it('say which change needs a restart', async () => {
    volume.update(configWith([STAFF], { workers: 2 }));
    await expect.poll(postern.output).toMatch(/a change to .*workers.* takes effect only after a restart/);
  });
});
