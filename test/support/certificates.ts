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
  const issue = (subject, ...extensions) =>
    make(subject, [
      ...['-CA', root.certFile, '-CAkey', root.keyFile],
      ...['basicConstraints=critical,CA:FALSE', ...extensions].flatMap((extension) => ['-addext', extension]),
    ]);
  return {
    ...root,
    server: (names = 'DNS:localhost,IP:127.0.0.1') => issue('/CN=server', `subjectAltName=${names}`),
    /** @param subject Such as `/CN=alice/O=admins`. */
    client: (subject) => issue(subject, 'extendedKeyUsage=clientAuth'),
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
