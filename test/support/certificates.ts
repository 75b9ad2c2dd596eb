import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from './programs.js';

/** A new CA. Each certificate is `{ cert, key, certFile, keyFile }`. */
export function createCA(name = 'Test CA') {
  const folder = folderWith();
  let count = 0;
  const make = (subject, options) => {
    const [certFile, keyFile] = ['crt', 'key'].map((ending) => join(folder, `${count}.${ending}`));
    count++;
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile];
    const args = ['req', '-x509', '-utf8', '-days', '2', '-subj', subject, '-out', certFile, ...key, ...options];
    execFileSync('openssl', args, { stdio: 'pipe' });
    return { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
  };
  const root = make(`/CN=${name}`, []);
  const authority = (ca) => {
    const sign = (subject, extensions) =>
      make(subject, [
        ...['-CA', ca.certFile, '-CAkey', ca.keyFile],
        ...extensions.flatMap((extension) => ['-addext', extension]),
      ]);
    const issue = (subject, extension) => sign(subject, ['basicConstraints=critical,CA:FALSE', extension]);
    return {
      ...ca,
      server: (names = 'DNS:localhost,IP:127.0.0.1') => issue('/CN=server', `subjectAltName=${names}`),
      /** @param subject Such as `/CN=alice/O=admins`. */
      client: (subject) => issue(subject, 'extendedKeyUsage=clientAuth'),
      /** A CA below this one. */
      intermediate: (name, ...extensions) =>
        authority(sign(`/CN=${name}`, ['basicConstraints=critical,CA:TRUE', ...extensions])),
    };
  };
  return {
    ...authority(root),
    /** A server's certificate that no CA has signed. */
    selfSigned: () =>
      make('/CN=alone', ['-addext', 'basicConstraints=critical,CA:FALSE', '-addext', 'subjectAltName=IP:127.0.0.1']),
  };
}

/** The settings for a Postern that listens for both HTTP and HTTPS. */
export function httpAndHttps(ca = createCA()) {
  const { certFile, keyFile } = ca.server();
  return {
    listen: { http: '127.0.0.1:0', https: '127.0.0.1:0' },
    publicUrl: 'http://127.0.0.1',
    tls: { cert: { file: certFile }, key: { file: keyFile } },
  };
}
