import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { createCA } from './certificates.js';
import { listen } from './programs.js';

/**
 * Stands in for public hosts: a proxy on loopback that tunnels to these handlers, by host name, and to nothing else.
 * A process reaches them when it is started with `env`.
 */
export async function fakeInternet(handlers) {
  const ca = createCA('Fake Internet CA');
  const names = Object.keys(handlers).map((host) => `DNS:${host}`);
  const sites = await listen(
    createTlsServer(ca.server(names.join()), (request, response) => handlers[request.headers.host](request, response)),
  );
  const tunnels = [];
  const proxy = createServer().on('connect', (request, client) => {
    tunnels.push(request.url);
    client.on('error', () => {});
    if (!handlers[request.url.replace(/:443$/, '')]) return client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    const site = connect(sites, '127.0.0.1').on('error', () => client.destroy());
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(site).pipe(client);
  });
  const env = { HTTPS_PROXY: `http://127.0.0.1:${await listen(proxy)}`, NODE_EXTRA_CA_CERTS: ca.certFile };
  return { ca, tunnels, env: { ...env, NO_PROXY: '', no_proxy: '' } };
}
