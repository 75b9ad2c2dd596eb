import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { REFERENCE_PREFIX, resolveRedirects, URI_PREFIX } from '../../../src/oauth/service-accounts/redirects.js';

const ingress = (host, status = 'True') => ({ host, conditions: [{ type: 'Admitted', status }] });
const ROUTES = {
  'shop/web': { spec: { host: 'web.test', tls: {} } },
  'shop/plain': { spec: { host: 'plain.test', path: '/app' } },
  'shop/many': {
    spec: { host: 'unused.test', tls: {} },
    status: { ingress: [ingress('b.test'), ingress('a.test'), ingress('refused.test', 'False'), ingress('')] },
  },
  'shop/refused': { spec: { host: 'taken.test', tls: {} }, status: { ingress: [ingress('taken.test', 'False')] } },
  'other/theirs': { spec: { host: 'theirs.test' } },
};
const reader = { get: async (_kind, name, namespace) => ROUTES[`${namespace}/${name}`] };

const route = (name, reference = {}, outer = {}) =>
  JSON.stringify({
    kind: 'OAuthRedirectReference',
    apiVersion: 'v1',
    reference: { kind: 'Route', name, ...reference },
    ...outer,
  });

/** Each pair is a URI and a reference that share a suffix. */
function resolve(...pairs) {
  const entries = pairs.flatMap(([uri, reference], n) => [
    [URI_PREFIX + n, uri],
    [REFERENCE_PREFIX + n, reference],
  ]);
  const annotations = Object.fromEntries(entries.filter(([, value]) => typeof value === 'string'));
  return resolveRedirects(reader, { metadata: { namespace: 'shop', annotations } });
}

describe('redirect annotations', () => {
  it.each([
    ['two fixed URIs', [['https://b.test'], ['https://a.test/cb']], ['https://a.test/cb', 'https://b.test']],
    ['no user, query or fragment', [['HTTPS://me:pw@a.test/cb?x=1#y']], ['https://a.test/cb']],
    ['an IPv6 host', [['http://[::1]:8080/cb']], ['http://[::1]:8080/cb']],
    ['nothing for a part alone', [['cb'], ['//a.test'], ['https://']], []],
    ['the host of a hand-written route', [[null, route('web')]], ['https://web.test']],
    ['http and the path of a route without TLS', [[null, route('plain')]], ['http://plain.test/app']],
    ['every admitted ingress', [[null, route('many')]], ['https://a.test', 'https://b.test']],
    ['nothing for a route that was refused', [[null, route('refused')]], []],
    ['a host given for a refused route', [['//mine.test', route('refused')]], ['https://mine.test']],
    ['another path', [['cb', route('plain')]], ['http://plain.test/cb']],
    ['another scheme', [['https://', route('plain')]], ['https://plain.test/app']],
    ['another host', [['//mine.test', route('many')]], ['https://mine.test']],
    ['another port', [['//:8000', route('many')]], ['https://a.test:8000', 'https://b.test:8000']],
    ['several parts at once', [['http://:81/a/b', route('web')]], ['http://web.test:81/a/b']],
    [
      'one route twice',
      [
        ['cb', route('web')],
        ['//:8000', route('web')],
      ],
      ['https://web.test/cb', 'https://web.test:8000'],
    ],
    ['a route beside a fixed URI', [[null, route('web')], ['https://a.test']], ['https://a.test', 'https://web.test']],
    [
      'a reference with its API groups spelt out',
      [[null, route('web', { group: 'route.openshift.io' }, { apiVersion: 'oauth.openshift.io/v1' })]],
      ['https://web.test'],
    ],
  ])('allow %s', async (_, pairs, uris) => {
    expect(await resolve(...pairs)).toEqual({ uris, mistakes: [] });
  });

  it.each([
    [[null, route('theirs')], 'routes.route.openshift.io "theirs" not found'],
    [[null, route('web', {}, { kind: 'Pointer' })], 'no kind "Pointer" is registered for version "v1"'],
    [[null, route('web', { kind: 'Ingress' })], 'no kind "Ingress" is registered for version "v1"'],
    [['https://a.test', '{'], 'cannot parse the redirect reference "{"'],
    [['//:port', route('web')], 'cannot parse the redirect URI "//:port"'],
    [['//:70000', route('web')], 'cannot parse the redirect URI "//:70000"'],
    [['javascript:alert(1)', route('web')], 'cannot parse the redirect URI "javascript:alert(1)"'],
    [['https://a.test\\@b.test'], 'cannot parse the redirect URI "https://a.test\\\\@b.test"'],
  ])('allow nothing for %j, and the others still count', async (pair, mistake) => {
    expect(await resolve(pair, ['https://good.test'])).toEqual({ uris: ['https://good.test'], mistakes: [mistake] });
  });

  const noise = fc.string({
    unit: fc.constantFrom('/', '//', ':', '@', '\\', '?', '#', '.', '%', '[', '\t', ' ', 'a', '8', 'http'),
  });

  it('give only whole URIs, whatever they hold', async () => {
    const reference = fc.oneof(fc.constant(route('web')), fc.constant(null), fc.json());
    await fc.assert(
      fc.asyncProperty(
        fc.oneof(
          noise,
          noise.map((rest) => `https://${rest}`),
        ),
        reference,
        async (...pair) => {
          for (const uri of (await resolve(pair)).uris) {
            expect(new URL(uri)).toMatchObject({ username: '', password: '', search: '', hash: '' });
          }
        },
      ),
    );
  });

  it("never leave the route's host unless they name another", async () => {
    await fc.assert(
      fc.asyncProperty(
        noise.filter((text) => !text.includes('//')),
        async (text) => {
          for (const uri of (await resolve([text, route('web')])).uris) expect(new URL(uri).host).toBe('web.test');
        },
      ),
    );
  });
});
