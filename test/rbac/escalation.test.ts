import { describe, expect, it } from 'vitest';
import { bindingEscalation, roleEscalation } from '../../src/rbac/escalation.js';
import { pathRule, rule } from '../../src/rbac/rules.js';
import { grant, person, policyWith, role } from './fixtures.js';

const RBAC = 'rbac.authorization.k8s.io';
const policy = policyWith(
  grant('admin', 'ann', 'shop'),
  role('named', [rule('get', '', 'pods', 'web'), pathRule('get', '/logs/*')]),
  grant('named', 'ned'),
  role('trusted', [rule('bind', RBAC, 'clusterroles', 'edit'), rule('escalate', RBAC, 'roles', 'mine')]),
  grant('trusted', 'tess', 'shop'),
  grant('cluster-admin', 'root'),
);
const ann = person('ann');

it('refuses a role so large that checking it would hold up every other request', () => {
  const large = role(
    'large',
    Array.from({ length: 5000 }, () => rule('get', '', 'pods')),
    'shop',
  );
  const bound = policyWith(grant('admin', 'ann', 'shop'), large, grant('large', 'ann', 'shop', 'Role'));
  expect(roleEscalation(policy, ann, large)).toBeUndefined();
  expect(roleEscalation(bound, ann, large)).toMatch('too many rules');
});

describe('binding a role', () => {
  it.each(['admin', 'edit', 'view', 'system:deployer', 'system:image-builder', 'system:image-puller'])(
    "is open to a project's admin for %s, in that project only",
    (name) => {
      expect(bindingEscalation(policy, ann, grant(name, 'bob', 'shop'))).toBeUndefined();
      expect(bindingEscalation(policy, ann, grant(name, 'bob', 'other'))).toMatch('not currently held');
      expect(bindingEscalation(policy, ann, grant(name, 'bob'))).toMatch('not currently held');
    },
  );

  it('lists the rules that are not held', () => {
    expect(bindingEscalation(policy, ann, grant('cluster-admin', 'ann', 'shop'))).toBe(
      'user "ann" (groups=["system:authenticated"]) is attempting to grant RBAC permissions not currently held:\n' +
        '{APIGroups:["*"], Resources:["*"], Verbs:["*"]}\n{NonResourceURLs:["*"], Verbs:["*"]}',
    );
  });

  it('needs "bind" for a role that is not held or does not exist yet', () => {
    expect(bindingEscalation(policy, person('tess'), grant('edit', 'bob', 'shop'))).toBeUndefined();
    expect(bindingEscalation(policy, person('tess'), grant('admin', 'bob', 'shop'))).toMatch(/\n…$/);
    expect(bindingEscalation(policy, ann, grant('later', 'ann', 'shop'))).toMatch('"later" not found');
    expect(bindingEscalation(policy, person('root'), grant('later', 'ann', 'shop'))).toBeUndefined();
  });

  it('hands out no more than the scopes of the token', () => {
    const scoped = person('root', ['role:admin:shop:!']);
    expect(bindingEscalation(policy, scoped, grant('edit', 'bob', 'shop'))).toBeUndefined();
    expect(bindingEscalation(policy, scoped, grant('cluster-admin', 'bob', 'shop'))).toMatch('not currently held');
  });

  it('lets dedicated administrators appoint readers, but no cluster administrator', () => {
    const dana = { name: 'dana', groups: ['dedicated-admins'] };
    expect(bindingEscalation(policy, dana, grant('dedicated-reader', 'bob'))).toBeUndefined();
    expect(bindingEscalation(policy, dana, grant('cluster-admin', 'dana'))).toMatch('not currently held');
  });
});

describe('writing a role', () => {
  it.each([
    [rule('get', '', 'pods', 'web'), true],
    [rule('get', '', 'pods', 'web db'), false],
    [rule('get', '', 'pods'), false],
    [rule('*', '', 'pods', 'web'), false],
    [rule('get', '', '*/log', 'web'), false],
    [pathRule('get', '/logs/a/*'), true],
    [pathRule('get', '/logs*'), false],
  ])('with %j is allowed: %s', (wanted, allowed) => {
    expect(roleEscalation(policy, person('ned'), role('new', [wanted])) === undefined).toBe(allowed);
  });

  it('may go beyond what is held with "escalate" on an existing role', () => {
    const mine = role('mine', [rule('*', '*', '*')], 'shop');
    expect(roleEscalation(policy, person('tess'), mine, mine)).toBeUndefined();
    expect(roleEscalation(policy, person('tess'), mine)).toMatch('not currently held');
  });

  it('needs every right if the role aggregates others', () => {
    const gathering = { ...role('all', []), aggregationRule: { clusterRoleSelectors: [{}] } };
    expect(roleEscalation(policy, person('ned'), gathering)).toMatch('not currently held');
    expect(roleEscalation(policy, person('root'), gathering)).toBeUndefined();
  });
});
