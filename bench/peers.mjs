import { randomBytes } from 'node:crypto';
import { truncateSync } from 'node:fs';
import { sealData } from 'iron-session';
import { SignJWT } from 'jose';
import { file, folder, freePort, OTHER_CORES, start } from './rig.mjs';

async function startNginx(http, options) {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder}/${name};`,
  );
  const config = `daemon off; pid ${folder}/${port}.pid; error_log stderr; events { worker_connections 4096; }
    http { access_log off; keepalive_requests 1000000000; ${temporary.join(' ')} ${http(`127.0.0.1:${port}`)} }`;
  return start(port, ['nginx', '-e', 'stderr', '-c', file(`${port}.conf`, config)], options);
}

/** The app behind every proxy: 1 KiB at `/`, and 1 GiB at `/large`. */
export function app() {
  truncateSync(file('large', ''), 2 ** 30);
  const locations = `location / { return 200 "${'x'.repeat(1024)}"; } location = /large { root ${folder}; sendfile on; }`;
  return startNginx((address) => `server { listen ${address}; ${locations} }`, { cores: OTHER_CORES });
}

export async function nginx(upstream) {
  const server = await startNginx(
    (address) => `upstream app { server ${new URL(upstream).host}; keepalive 64; keepalive_requests 1000000000; }
      server { listen ${address}; location / { proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection ""; } }`,
  );
  return { ...server, name: 'nginx, no authentication' };
}

export async function caddy(upstream) {
  const port = await freePort();
  const config = `{\n admin off\n auto_https off\n}\nhttp://127.0.0.1:${port} {\n bind 127.0.0.1\n reverse_proxy ${upstream}\n}\n`;
  const env = { XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
  const server = await start(
    port,
    ['caddy', 'run', '--adapter', 'caddyfile', '--config', file(`${port}.caddy`, config)],
    { env },
  );
  return { ...server, name: 'Caddy, no authentication' };
}

export async function apache(upstream) {
  const port = await freePort();
  const key = randomBytes(16).toString('hex');
  const modules = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'proxy', 'proxy_http', 'auth_openidc'];
  const config = `${modules.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')}
    ServerName 127.0.0.1
    Listen 127.0.0.1:${port}
    PidFile ${folder}/${port}.pid
    DefaultRuntimeDir ${folder}
    ErrorLog ${folder}/logs/${port}
    ${process.getuid() === 0 ? 'User www-data\nGroup www-data' : ''}
    MaxKeepAliveRequests 0
    StartServers 1
    ServerLimit 1
    ThreadsPerChild 64
    MaxRequestWorkers 64
    OIDCCryptoPassphrase ${key}
    OIDCOAuthVerifySharedKeys plain##${key}
    ProxyPass / ${upstream}/
    <Location />
      AuthType oauth20
      Require valid-user
    </Location>\n`;
  const server = await start(port, ['apache2', '-DFOREGROUND', '-f', file(`${port}.conf`, config)]);
  const token = await new SignJWT({ sub: 'alice' })
    .setProtectedHeader({ alg: 'HS256' })
    .setIssuedAt()
    .setExpirationTime('1h')
    .sign(Buffer.from(key));
  return { ...server, name: 'Apache with mod_auth_openidc, bearer', credential: { authorization: `Bearer ${token}` } };
}

export async function nodeServer(script, args = [], options = {}) {
  const port = await freePort();
  return start(port, [process.execPath, `bench/servers/${script}.mjs`, port, ...args], options);
}

export const bareServer = async () => ({ ...(await nodeServer('bare-server')), name: 'Bare node:http server' });

export async function bareForwarder(upstream) {
  return { ...(await nodeServer('bare-forwarder', [upstream])), name: 'Bare node:http and undici, no authentication' };
}

export async function httpProxy(upstream) {
  const password = randomBytes(16).toString('hex');
  const credential = { cookie: `session=${await sealData({ user: 'alice' }, { password })}` };
  return {
    ...(await nodeServer('http-proxy', [upstream, password])),
    name: 'http-proxy with iron-session, cookie',
    credential,
  };
}
