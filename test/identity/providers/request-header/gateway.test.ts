// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the placeholders of loginURL look like JavaScript's
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { requestHeaderEntry } from '../../../../src/identity/providers/request-header/entry.js';
import { startApp } from '../../../support/app.js';
import { createCA } from '../../../support/certificates.js';
import { basic, request, Visitor } from '../../../support/client.js';
import { htpasswd, startPostern } from '../../../support/postern.js';
import { describeWith, findProgram, folderWith, freePort, launch, untilListening } from '../../../support/programs.js';
import { openProvider } from '../../../support/redirect-providers.js';

const [gateways, people] = [createCA('Gateways'), createCA('People')];
const gateway = gateways.client('/CN=gateway');
const settings = {
  ca: { file: gateways.certFile },
  clientCommonNames: ['gateway'],
  loginURL: 'https://sso.test/login?${query}',
  headers: ['X-Remote-Id', 'X-Remote-User'],
  preferredUsernameHeaders: ['X-Login'],
  emailHeaders: ['X-Mail'],
};
let postern;
let nginxPort;

beforeAll(async () => {
  const { certFile, keyFile } = gateways.server();
  nginxPort = await freePort();
  const challengeURL = `http://127.0.0.1:${nginxPort}/challenging-proxy/oauth/authorize?\${query}`;
  postern = await startPostern({
    listen: { https: `127.0.0.1:${await freePort()}` },
    tls: { cert: certFile, key: keyFile, clientCA: people.certFile },
    identityProviders: [{ name: 'sso', type: 'RequestHeader', requestHeader: { ...settings, challengeURL } }],
    upstreams: [{ url: (await startApp()).url }],
  });
});

describe('identity headers', () => {
  async function start({ cert, key }, headers) {
    const visitor = new Visitor({ ca: gateways.cert });
    const reply = await visitor.fetch(`${postern.url}/oauth/start?rd=/app`, { cert, key, headers });
    return { location: reply.headers.location, app: await visitor.fetch(`${postern.url}/app`) };
  }

  it('sign in the person whom the gateway names, by the first header with a value', async () => {
    const login = Buffer.from('zoë').toString('latin1');
    const headers = { 'x-remote-id': '', 'x-remote-user': 'uid=7', 'x-login': login, 'x-mail': 'z@corp.test' };
    const { location, app } = await start(gateway, headers);
    expect(location).toBe('/app');
    expect(app.json().headers).toMatchObject({ 'x-forwarded-user': 'zo%C3%AB', 'x-forwarded-email': 'z@corp.test' });
  });

  it.each([
    ['there is no client certificate', () => ({}), 'ann'],
    ['the client certificate is of another CA', () => people.client('/CN=gateway'), 'ann'],
    ['the client certificate is invalid', () => createCA('Gateways').client('/CN=gateway'), 'ann'],
    ['the CN other is not in clientCommonNames', () => gateways.client('/CN=other'), 'ann'],
    ['x-remote-user was sent twice', () => gateway, ['admin', 'ann']],
  ])('are ignored when %s', async (reason, certificate, user) => {
    const { location, app } = await start(certificate(), { 'x-remote-user': user });
    expect([location, app.status]).toEqual(['https://sso.test/login?rd=%2Fapp&idp=sso', 401]);
    await expect.poll(() => postern.output()).toContain(reason);
  });
});

describeWith(['nginx'], 'nginx as the gateway, set up as documented', () => {
  beforeAll(async () => {
    const [, location] = /```nginx\n(.*?)```/s.exec(readFileSync('docs/providers/request-header.md', 'utf8'));
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
    const folder = folderWith({
      'users.htpasswd': htpasswd('ann'),
      'sso-proxy.crt': gateway.cert,
      'sso-proxy.key': gateway.key,
      'postern-ca.crt': gateways.cert,
      'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {}
        http { access_log off; ${temporary.join(' ')} proxy_ssl_name localhost;
          server { listen 127.0.0.1:${nginxPort}; ${location.replace('https://auth.example.com:8443', postern.url)} } }`,
    });
    await untilListening(launch(findProgram('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']), nginxPort);
  });

  it('challenges a command-line client, and gets it a token for the person whom nginx knows', async () => {
    const ca = gateways.cert;
    const authorize = `${postern.url}/oauth/authorize?client_id=openshift-challenging-client&response_type=token`;
    const { location } = (await request(authorize, { ca, headers: { 'x-csrf-token': '1' } })).headers;
    expect((await request(location)).status).toBe(401);
    const granted = await request(location, { headers: { ...basic('ann'), 'x-remote-user': 'admin' } });
    const token = new URLSearchParams(new URL(granted.headers.location).hash.slice(1)).get('access_token');
    const reply = await request(postern.url, { ca, headers: { authorization: `Bearer ${token}` } });
    expect(reply.json().headers['x-forwarded-user']).toBe('ann');
  });
});

describe("the request-header provider's settings", () => {
  const open = (changes) =>
    openProvider(requestHeaderEntry, { type: 'RequestHeader', requestHeader: { ...settings, ...changes } });

  it('fill each placeholder once', async () => {
    const provider = await open({
      loginURL: '',
      challengeURL: 'https://sso.test/?a=${url}&b=${server-relative-url}&${query}',
    });
    const requested = new URL('https://postern.test/oauth/authorize?x=$&y=${url}');
    const { searchParams } = new URL(provider.challengeUrl(requested));
    expect(Object.fromEntries(searchParams)).toEqual({
      a: requested.href,
      b: '/oauth/authorize?x=$&y=${url}',
      x: '$',
      y: '${url}',
    });
    expect(provider.loginUrl(requested)).toBeUndefined();
  });

  it.each([
    [{ ca: undefined }, 'requestHeader.ca: is required'],
    [{ headers: [] }, 'must name at least one header'],
    [{ headers: ['X-User:'] }, 'must be the name of a header'],
    [{ loginURL: 'https://sso.test/?then=${uri}' }, 'unknown placeholder'],
    [{ loginURL: 'https://sso.test/${query}' }, 'only in its query'],
  ])('refuse %j', (changes, message) => expect(open(changes)).rejects.toThrow(message));
});
