import { describe, expect, it } from 'vitest';
import { ANONYMOUS } from '../../src/rbac/principal.js';
import { pathRule, rule } from '../../src/rbac/rules.js';
import { action, grant, may, person, policyWith, role } from './fixtures.js';

const ann = person('ann');

describe('a rule', () => {
  it.each([
    [
      rule('get', '', 'pods'),
      'get pods shop',
      ['list pods shop', 'get pods/log shop', 'get pods.apps shop', 'GET pods'],
    ],
    [rule('*', '*', '*'), 'use things.example.com/scale shop', ['get /metrics']],
    [rule('get', '', 'pods/log'), 'get pods/log shop', ['get pods shop']],
    [rule('get', '', '*/scale pods/*'), 'get jobs/scale shop', ['get scale shop', 'get pods/log shop']],
    [rule('*', '', 'pods', 'web *'), 'get pods shop web', ['get pods shop db', 'list pods shop']],
    [pathRule('get', '/logs/* /status'), 'get /logs/a/b', ['get /logs', 'get /status/a', 'post /status']],
  ])('%j allows %s and no more', (allowing, allowed, refused) => {
    const policy = policyWith(role('one', [allowing]), grant('one', 'ann'));
    expect([allowed, ...refused].filter((text) => may(policy, ann, text))).toEqual([allowed]);
  });
});

describe('the default roles, bound in one project', () => {
  const actions = [
    'list pods shop',
    'update deployments.apps shop',
    'get secrets shop',
    'impersonate serviceaccounts shop builder',
    'list rolebindings.rbac.authorization.k8s.io shop',
    'delete projects.project.openshift.io shop shop',
    'update resourcequotas shop',
    'list pods elsewhere',
    'list nodes',
  ];
  it.each([
    ['basic-user', 0],
    ['view', 1],
    ['edit', 4],
    ['admin', 6],
    ['cluster-admin', 7],
  ])('give %s the first %i of these actions', (name, count) => {
    const policy = policyWith(grant(name, 'ann', 'shop'));
    expect(actions.filter((text) => may(policy, ann, text))).toEqual(actions.slice(0, count));
  });
});

describe('the default policy', () => {
  const policy = policyWith(grant('cluster-reader', 'rita'), grant('system:auth-delegator', 'proxy'));
  const inGroup = (group) => ({ name: 'ann', groups: [group] });

  it.each([
    [ANONYMOUS, 'get /version', 'get /apis'],
    [ann, 'get users.user.openshift.io - ~', 'get users.user.openshift.io - bob'],
    [ann, 'get /healthz', 'create projectrequests.project.openshift.io'],
    [inGroup('system:authenticated:oauth'), 'create projectrequests.project.openshift.io', 'create namespaces'],
    [person('rita'), 'list pods', 'list secrets'],
    [person('rita'), 'list users.user.openshift.io', 'list oauthaccesstokens.oauth.openshift.io'],
    [person('proxy'), 'create tokenreviews.authentication.k8s.io', 'impersonate users'],
    [
      inGroup('dedicated-admins'),
      'create clusterrolebindings.rbac.authorization.k8s.io',
      'create clusterroles.rbac.authorization.k8s.io',
    ],
    [
      person('system:serviceaccount:openshift-infra:replication-controller'),
      'create pods anywhere',
      'get secrets anywhere',
    ],
  ])('lets %j %s, but not %s', (principal, allowed, refused) => {
    expect([may(policy, principal, allowed), may(policy, principal, refused)]).toEqual([true, false]);
  });

  it('takes in a role that is labelled for aggregation, all the way up', () => {
    const labels = { 'rbac.authorization.k8s.io/aggregate-to-view': 'true' };
    const widgets = { metadata: { name: 'widgets', labels }, rules: [rule('get', 'example.com', 'widgets')] };
    const extended = policyWith(widgets, grant('admin', 'ann', 'shop'));
    expect(may(extended, ann, 'get widgets.example.com shop')).toBe(true);
    extended.replaceClusterRole(widgets, undefined);
    expect(may(extended, ann, 'get widgets.example.com shop')).toBe(false);
  });
});

describe('the index', () => {
  it('names the cluster-wide binding before the local one', () => {
    const policy = policyWith(grant('edit', 'ann', 'shop'), grant('view', 'ann'));
    expect(['get pods shop', 'create pods shop'].map((text) => policy.authorize(ann, action(text)).reason)).toEqual([
      'RBAC: allowed by ClusterRoleBinding "view-ann" of ClusterRole "view" to User "ann"',
      'RBAC: allowed by RoleBinding "edit-ann/shop" of ClusterRole "edit" to User "ann"',
    ]);
  });

  it("decides without touching anyone else's binding", () => {
    let touches = 0;
    const watched = (binding) => new Proxy(binding, { get: (target, key) => ++touches && target[key] });
    const others = Array.from({ length: 1000 }, (_, n) =>
      watched(grant('view', `user-${n}`, n % 2 ? 'shop' : undefined)),
    );
    const policy = policyWith(...others, grant('view', 'ann', 'shop'));
    touches = 0;
    expect([may(policy, ann, 'get pods shop'), may(policy, ann, 'get secrets shop')]).toEqual([true, false]);
    expect(touches).toBe(0);
  });
});
