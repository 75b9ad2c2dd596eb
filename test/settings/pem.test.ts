import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createCA } from '../support/certificates.js';
import { tryConfig, tryLoading, trySidecar } from '../support/loading.js';
import { runPostern } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

const ca = createCA();
const pair = ca.server();

/** A folder with `cert` and `key` in PEM, in which `command` has made the file `bad`. */
function folderAfter(command) {
  const cwd = folderWith({ cert: pair.cert, key: pair.key });
  execSync(command, { cwd, stdio: 'pipe' });
  return cwd;
}

async function faultsWith(cwd, files) {
  const { cert, key } = { cert: 'cert', key: 'key', ...files };
  return (await tryLoading([`--tls-cert=${join(cwd, cert)}`, `--tls-key=${join(cwd, key)}`])).faults;
}

const PKCS7 = 'openssl crl2pkcs7 -nocrl -certfile cert';

describe('a file in the wrong format', () => {
  it.each([
    ['a DER certificate', 'cert', 'openssl x509 -in cert -outform der -out bad'],
    ['a DER private key', 'key', 'openssl pkey -in key -outform der -out bad'],
    ['a DER private key', 'key', 'openssl pkcs8 -topk8 -nocrypt -in key -outform der -out bad'],
    ['a PKCS#7 bundle in DER', 'cert', `${PKCS7} -outform der -out bad`],
    ['a PKCS#7 bundle', 'cert', `${PKCS7} -out bad`],
    ['a PKCS#7 bundle', 'cert', `${PKCS7} | sed s/PKCS7-/CERTIFICATE-/ > bad`],
    ["OpenSSL's trust settings", 'cert', 'openssl x509 -in cert -trustout -out bad'],
    ['encoded in base64 once more', 'cert', 'base64 < cert > bad'],
    ['encoded in base64 once more', 'key', 'base64 < key > bad'],
    ['a DER certificate, in base64', 'cert', 'grep -v -e ----- cert > bad'],
  ])('is named as %s, with a command that mends it (%#)', async (name, setting, make) => {
    const cwd = folderAfter(make);
    const faults = await faultsWith(cwd, { [setting]: 'bad' });
    expect(faults).toContain(name);
    expect(faults).toContain('PEM');

    const command = /(?:run|convert it with): (.*)/.exec(faults)[1].replace('then convert it with:', '');
    execSync(command, { cwd, stdio: 'pipe' });
    expect(await faultsWith(cwd, { [setting]: /\w+\.pem$/.exec(command)[0] })).toBe('');
  });

  const openSsh = '-----BEGIN OPENSSH PRIVATE KEY-----\\nb3BlbnNzaC1rZXktdjEA\\n-----END OPENSSH PRIVATE KEY-----\\n';
  it.each([
    [/PKCS#12 archive, not PEM.*openssl pkcs12/, 'cert', 'openssl pkcs12 -export -in cert -inkey key -passout pass:x'],
    [/Java keystore.*keytool/, 'cert', "printf '\\376\\355\\376\\355\\0\\0\\0\\2\\0\\0\\0\\0'"],
    [/OpenSSH private key.*ssh-keygen/, 'key', `printf -- '${openSsh}'`],
    [/needs a passphrase.*openssl pkey/, 'key', 'openssl pkey -in key -aes128 -passout pass:x'],
    [/needs a passphrase.*openssl pkey/, 'key', 'openssl ec -in key -aes128 -passout pass:x'],
    [/signing request/, 'cert', 'openssl req -new -key key -subj /CN=a'],
    [/a public key/, 'key', 'openssl pkey -in key -pubout'],
    [/a private key.*swapped/, 'cert', 'cat key'],
    [/a certificate.*swapped/, 'key', 'cat cert'],
    [/line ends are lost/, 'cert', "tr '\\n' ' ' < cert"],
    [/written for its line ends/, 'cert', `awk '{ printf "%s\\\\n", $0 }' cert`],
    [/key of certificate 2 in tls.cert; put that one first/, 'cert', `cat ${ca.certFile} cert`],
  ])('is named: %s', async (message, setting, make) => {
    expect(await faultsWith(folderAfter(`${make} > bad`), { [setting]: 'bad' })).toMatch(message);
  });

  it('is named by `check`, in a Secret, and in a flag of the sidecar', async () => {
    const cwd = folderAfter('openssl x509 -in cert -outform der -out bad');
    const checked = await runPostern(['check', '--tls-cert=bad', '--tls-key=key'], { cwd });
    expect(checked).toMatchObject({ code: 1, stderr: expect.stringContaining('it is a DER certificate, not PEM') });

    expect((await trySidecar([`--upstream-ca=${join(cwd, 'bad')}`])).faults).toContain('a DER certificate');

    const data = { 'tls.crt': readFileSync(join(cwd, 'bad'), 'base64') };
    const files = { 'tls.json': JSON.stringify({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'a' }, data }) };
    const config = { manifests: ['tls.json'], tls: { cert: { name: 'a' }, key: pair.keyFile } };
    expect((await tryConfig(config, { files })).faults).toContain('a DER certificate');
  });
});

it('does not print a key that is written where its path belongs', async () => {
  for (const key of [pair.key, btoa(pair.key)]) {
    const inFile = await tryConfig({ tls: { cert: pair.certFile, key } });
    const inFlag = await trySidecar([`--tls-cert=${pair.certFile}`, `--tls-key=${key}`]);
    for (const { faults } of [inFile, inFlag]) {
      expect(faults).toContain('expected a path, but this is the certificate or key itself');
      expect(faults).not.toContain(key.slice(40, 60));
    }
  }
});

it("still takes a file in such a format for the bytes of a sidecar's cookie secret", async () => {
  const file = join(folderAfter('openssl pkey -in key -outform der -out bad'), 'bad');
  const { config } = await trySidecar([`--cookie-secret-file=${file}`]);
  expect(config.session.cookieSecrets).toEqual([readFileSync(file, 'base64')]);
});

it('reads one file that holds both the key and the certificate', async () => {
  expect(await faultsWith(folderAfter('cat key cert > both'), { cert: 'both', key: 'both' })).toBe('');
});
