import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { anyAllows, rule } from '../../src/rbac/rules.js';
import { deniedScopes, isValidScope, parseRoleScope, parseScopes, USER_SCOPES } from '../../src/rbac/scopes.js';
import { action, grant, may, person, policyWith, role } from './fixtures.js';

const policy = policyWith(
  role('sly', [rule('get create', ' rbac.authorization.k8s.io example.com', 'roles secrets */token */status')]),
  grant('cluster-admin', 'root'),
  grant('view', 'vic', 'shop'),
);

describe('a scope on a cluster administrator', () => {
  it.each([
    ['user:full', 'delete secrets shop', []],
    ['user:info', 'get users.user.openshift.io - ~', ['get users.user.openshift.io - bob', 'get pods shop']],
    ['user:check-access', 'create selfsubjectaccessreviews.authorization.k8s.io', ['get users.user.openshift.io - ~']],
    ['user:list-projects', 'list projects.project.openshift.io', ['delete projects.project.openshift.io']],
    ['user:list-scoped-projects', 'watch projects.project.openshift.io', ['get namespaces shop shop']],
    ['role:view:shop', 'get pods shop', ['get pods other', 'list pods', 'delete pods shop']],
    ['role:view:*', 'get pods other', ['delete pods other']],
    ['role:edit:shop', 'create pods shop', ['get secrets shop', 'create serviceaccounts/token shop']],
    ['role:admin:shop', 'delete pods shop', ['create rolebindings.rbac.authorization.k8s.io shop']],
    ['role:admin:shop:!', 'get secrets shop', ['get secrets other']],
    ['role:cluster-admin:*', 'get /apis', ['get pods shop', 'get /metrics']],
    ['role:system:deployer:shop', 'create pods shop', []],
    ['role:missing:shop', 'get /version', ['get pods shop']],
    ['nonsense', 'get /api/v1', ['get pods shop']],
  ])('%s allows %s, and not %j', (scope, allowed, refused) => {
    expect([allowed, ...refused].filter((text) => may(policy, person('root', [scope]), text))).toEqual([allowed]);
  });

  it('holds back system:masters too, and says so', () => {
    const master = { name: 'system:admin', groups: ['system:masters'], scopes: ['user:info', 'role:view:a'] };
    expect(policy.authorize(master, action('get pods shop'))).toEqual({
      allowed: false,
      reason: 'scopes [user:info role:view:a] prevent this action',
    });
  });

  it('limits which projects are listed', () => {
    const listed = (...scopes) => ['shop', 'other'].filter((name) => policy.sees(person('root', scopes), name));
    expect(listed('user:list-projects')).toEqual(['shop', 'other']);
    expect(listed('user:list-scoped-projects', 'role:view:shop')).toEqual(['shop']);
  });
});

describe('any set of scopes', () => {
  const one = fc.constantFrom;
  const roleScope = fc
    .tuple(one('view', 'admin', 'cluster-admin', 'sly'), one('shop', '*'))
    .map((parts) => `role:${parts.join(':')}`);
  const scopes = fc.array(
    fc.oneof(
      one(...USER_SCOPES),
      roleScope,
      roleScope.map((scope) => `${scope}:!`),
      fc.string(),
    ),
  );
  const actions = (...targets) =>
    fc.tuple(one('get', 'create'), one(...targets), one('shop', 'other', '-')).map((words) => action(words.join(' ')));

  it('only narrows, and is never shown a rule that it may not use', () => {
    fc.assert(
      fc.property(one('root', 'vic'), scopes, actions('pods', 'secrets', 'namespaces'), (name, held, asked) => {
        const { allowed } = policy.authorize(person(name, held), asked);
        expect(allowed && !policy.authorize(person(name), asked).allowed).toBe(false);
        expect(anyAllows(policy.rulesFor(person(name, held), asked.namespace), asked)).toBe(allowed);
      }),
    );
  });

  it('reaches no secret, role or binding in any API group without ":!"', () => {
    const groups = ['', '.rbac.authorization.k8s.io', '.authorization.openshift.io', '.example.com'];
    const guarded = ['secrets', 'roles', 'rolebindings', 'clusterroles', 'clusterrolebindings'];
    const targets = guarded.flatMap((resource) =>
      groups.flatMap((group) => [resource + group, `${resource}${group}/status`]),
    );
    fc.assert(
      fc.property(fc.array(roleScope), actions(...targets, 'serviceaccounts/token'), (held, asked) => {
        expect(policy.authorize(person('root', held), asked).allowed).toBe(false);
      }),
    );
    expect(may(policy, person('root', ['role:sly:shop']), 'create serviceaccounts/token shop')).toBe(false);
    expect(may(policy, person('root', ['role:sly:shop:!']), 'create serviceaccounts/token shop')).toBe(true);
  });
});

describe('reading scopes', () => {
  it('gets back the parts of any role scope', () => {
    const parts = fc.record({
      role: fc.stringMatching(/^[a-z:!*]+$/),
      namespace: fc.stringMatching(/^([a-z-]+|\*)$/),
      escalating: fc.boolean(),
    });
    fc.assert(
      fc.property(parts, (scope) => {
        expect(parseRoleScope(`role:${scope.role}:${scope.namespace}${scope.escalating ? ':!' : ''}`)).toEqual(scope);
      }),
    );
  });

  it('knows no other form', () => {
    const malformed = ['', 'user:', 'User:full', 'role:view', 'role::shop', 'role:view:', 'role:view:!', 'constructor'];
    expect(malformed.filter(isValidScope)).toEqual([]);
  });

  it('splits at spaces, and takes none for user:full', () => {
    expect([parseScopes(' a  b a'), parseScopes(' '), parseScopes(undefined)]).toEqual([
      ['a', 'b'],
      ['user:full'],
      ['user:full'],
    ]);
  });

  it("names those that a client's restrictions deny", () => {
    const clusterRole = { roleNames: ['view'], namespaces: ['*'], allowEscalation: false };
    const asked = ['user:info', 'role:view:a', 'user:full', 'role:view:a:!', 'role:edit:a'];
    expect(deniedScopes([{ literals: ['user:info'] }, { clusterRole }], asked)).toEqual(asked.slice(2));
    expect(deniedScopes([], asked)).toEqual([]);
  });
});
