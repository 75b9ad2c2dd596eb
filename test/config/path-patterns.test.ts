import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { basic, request } from '../support/client.js';
import { tryConfig, tryLoading, trySidecar } from '../support/loading.js';
import { startPostern } from '../support/postern.js';

const url = 'http://127.0.0.1:1';
const withRule = (path) => ({ upstreams: [{ url, rules: [{ path, allow: 'anyone' }] }] });

const PATTERNS = [
  ['/users/:id/', 'Write "/users/" to cover'],
  ['/users/{id}', 'Write "/users/" to cover'],
  ['/users/<int:id>/keys', 'Write "/users/" to cover'],
  ['/users/[id]', 'Write "/users/" to cover'],
  ['/users/$userId', 'Write "/users/" to cover'],
  ['/users/$userName', 'Write "/users/" to cover'],
  ['/u/$slug', 'Write "/u/" to cover'],
  ['/users/$1', 'Write "/users/" to cover'],
  ['/users/:1', 'Write "/users/" to cover'],
  ['/users/%(id)s', 'Write "/users/" to cover'],
  ['/admin/+', 'Write "/admin/" to cover'],
  ['/$prefix/admin', 'Write each path out.'],
  ['/v:version/x', 'Write each path out.'],
  ['/users_:id', 'Write each path out.'],
  ['/users/%s/keys', 'Write "/users/" to cover'],
  ['/files/report.:format', 'Write "/files/" to cover'],
  ['/api/.+', 'Write "/api/" to cover'],
  ['/api/*', 'Write "/api/" to cover'],
  ['/api/...', 'Write "/api/" to cover'],
  ['/api/(v1)/x', 'Write "/api/" to cover'],
  ['/apps/$APP_NAME/x', 'Write "/apps/" to cover'],
  ['/apps/%NAME%/x', 'Write "/apps/" to cover'],
  ['/admin$', 'Write "/admin".'],
  ['/admin/$', 'Write "/admin/".'],
  ['/a|b', 'in an entry of its own'],
  ['/(a|b)', 'in an entry of its own'],
  ['/a,/b', 'in an entry of its own'],
  ['/:tenant/admin', 'Write each path out.'],
  ['/admin(/x)', 'Write each path out.'],
];
const LITERALS = [
  ...['/v1/things:batchGet', '/odata/$metadata', '/wiki/Special:Login', '/~user', '/c++', '/wiki/Mole_(unit)'],
  ...["/odata/Products('a')", '/@scope/name', '/a,b', '/.well-known/x', '/drive/root:/a', '/caf%C3%A9', '/a=b'],
  ...['/$batch', '/People/$count', '/fhir/$export', '/fhir/$member-match', '/c/project/+/123', '/c/other/+'],
];
const DOUBTFUL = ['/things/$thing', '/fhir/$reindex', '/repo/+/main', '/staff+', '/user:id'];

describe('a path that is written as a pattern', () => {
  it.each([
    ...PATTERNS,
    ['^/admin', 'Write "/admin".'],
    ['~ ^/admin$', 'Write "/admin".'],
    ['/users/\\d+', 'Write "/users/" to cover'],
    ['/api/.*', 'Write "/api/" to cover'],
  ])('is refused in a rule, with what to write: %s', async (path, advice) => {
    const { faults } = await tryConfig(withRule(path));
    expect(faults).toContain('postern.yaml:4: upstreams[0].rules[0].path: takes no wildcard, route parameter');
    expect(faults).toContain(advice);
  });

  it.each([
    ["an upstream's path", (path) => tryConfig({ upstreams: [{ url, path }] })],
    ["an upstream's URL", (path) => tryConfig({ upstreams: [{ url: url + path }] })],
    ['--upstream', (path) => tryLoading([`--upstream=${url}${path}`])],
    ["a sidecar's --upstream", (path) => trySidecar([`--upstream=${url}${path}`])],
    ["a sidecar's folder", (path) => trySidecar([`--upstream=file:///srv#${path}`])],
    ['a delegated path', (path) => trySidecar([`--openshift-delegate-urls={"${path}":{"verb":"get"}}`])],
  ])('is refused in %s', async (_, load) => {
    for (const [path, advice] of PATTERNS) expect((await load(path)).faults).toContain(advice);
  });

  it('can be a delegated path when it is percent-encoded', async () => {
    const args = ['--openshift-delegate-urls={"/users/%3Aid/":{"verb":"get"}}', '--service-account-dir=.'];
    const { config } = await trySidecar(args, { files: { token: 'token' } });
    expect(config.sidecar.delegation.paths[0].prefix).toBe('/users/:id/');
  });
});

describe.each([
  ['a rule', (path) => tryConfig(withRule(path))],
  ["an upstream's path", (path) => tryConfig({ upstreams: [{ url, path }] })],
  ["a sidecar's --upstream", (path) => trySidecar([`--upstream=${url}${path}`])],
  [
    'a delegated path',
    (path) =>
      trySidecar([`--openshift-delegate-urls={"${path}":{}}`, '--service-account-dir=.'], { files: { token: 't' } }),
  ],
])('a path in %s', (_, load) => {
  it('draws a warning if it may be a pattern, with a spelling that draws none', async () => {
    for (const path of DOUBTFUL) {
      const { warnings } = await load(path);
      expect(warnings).toContain(`"${path}" looks like a pattern`);
      const [, spelling] = /If that is meant, write "(.*)"/.exec(warnings);
      expect((await load(spelling)).warnings).not.toContain('pattern');
    }
  });

  it('draws no warning if it is a well-known literal', async () => {
    for (const path of LITERALS) expect((await load(path)).warnings).not.toContain('pattern');
  });
});

it('guards a literal path, and one that is spelt as its refusal advises', async () => {
  const advised = [];
  for (const [path] of PATTERNS.filter(([each]) => !/%|\.\.\./.test(each))) {
    const { faults } = await tryConfig(withRule(path));
    advised.push([/literally, write "(.*)"$/.exec(faults)[1], path]);
  }
  const spellings = [...advised, ...[...LITERALS, ...DOUBTFUL].map((path) => [path, path])];
  // Only an exact match opens a path, since a lenient one must also pass the last rule.
  const rules = [...spellings.map(([path]) => ({ path, allow: 'authenticated' })), { allow: { users: ['carol'] } }];
  const postern = await startPostern({ upstreams: [{ url: (await startApp()).url, rules }] });
  const statusOf = async (path) => (await request(postern.url + path, { headers: basic('alice') })).status;

  for (const [, requested] of spellings) expect([requested, await statusOf(requested)]).toEqual([requested, 200]);
  expect(await statusOf('/users/7/')).toBe(403);
});
