import fc from 'fast-check';
import { expect, it } from 'vitest';
import { overlap } from '../../src/rbac/overlap.js';
import { Policy } from '../../src/rbac/policy.js';
import { anyAllows, uncovered } from '../../src/rbac/rules.js';

// Few names, so that they meet often.
const one = fc.constantFrom;
const some = (...values) => fc.subarray(values, { minLength: 1 });
const namespaces = one(undefined, 'x', 'y');
const roleNames = one('r', 's', 't');
const labels = fc.record({ to: roleNames }, { requiredKeys: [] });

const rule = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({
      verbs: some('get', 'list', '*'),
      apiGroups: some('', 'apps', '*'),
      resources: some('pods', 'jobs', 'pods/log', '*/log', '*'),
      resourceNames: one(undefined, [], ['web'], ['db'], ['web', 'db']),
    }),
  },
  fc.record({ verbs: some('get', '*'), nonResourceURLs: some('/a', '/a/*', '*') }),
);
const role = fc.record({
  metadata: fc.record({ name: roleNames, namespace: namespaces, labels }),
  rules: fc.array(rule, { maxLength: 3 }),
  aggregationRule: fc.oneof(
    fc.constant(undefined),
    labels.map((matchLabels) => ({ clusterRoleSelectors: [{ matchLabels }] })),
  ),
});
const binding = fc.record({
  metadata: fc.record({ name: one('b', 'c'), namespace: namespaces }),
  roleRef: fc.record({ kind: one('Role', 'ClusterRole', 'ClusterRole'), name: roleNames }),
  subjects: fc.array(
    fc.record({ kind: one('User', 'Group', 'ServiceAccount'), name: one('ann', 'ops'), namespace: namespaces }),
    { maxLength: 4 },
  ),
});
const edit = fc.record({ object: fc.oneof(role, binding), removes: one(false, false, false, true) });
const principal = fc.record({
  name: one('ann', 'ops', 'system:serviceaccount:x:ann'),
  groups: fc.subarray(['ann', 'ops']),
});
const action = fc.oneof(
  fc.record({
    verb: one('get', 'list'),
    group: one('', 'apps'),
    resource: one('pods', 'jobs'),
    subresource: one(undefined, 'log'),
    name: one(undefined, 'web', 'db'),
    namespace: namespaces,
  }),
  fc.record({ verb: one('get', 'post'), path: one('/a', '/a/b', '/ab') }),
);

/** Kubernetes' rules, stated as plainly as possible: no index, no cache, and no code shared with the real thing. */
function naivelyAllowed(objects, { name, groups }, asked) {
  const roles = objects.filter((object) => object.rules);
  const gather = (role, trail) => {
    if (trail.includes(role)) return [];
    if (role.metadata.namespace || !role.aggregationRule) return role.rules;
    const { to } = role.aggregationRule.clusterRoleSelectors[0].matchLabels;
    const parts = roles.filter(({ metadata }) => !metadata.namespace && (!to || metadata.labels.to === to));
    return parts.flatMap((part) => gather(part, [...trail, role]));
  };
  const has = (list, ...values) => ['*', ...values].some((value) => list?.includes(value));
  const matches = ({ verbs, apiGroups, resources, resourceNames, nonResourceURLs }) => {
    if (!has(verbs, asked.verb)) return false;
    if (asked.path) return has(nonResourceURLs, asked.path, asked.path.replace(/^\/a\/.*/, '/a/*'));
    const { resource, subresource: sub } = asked;
    const fits = sub ? has(resources, `${resource}/${sub}`, `*/${sub}`) : has(resources, resource);
    return fits && has(apiGroups, asked.group) && (!resourceNames?.length || resourceNames.includes(asked.name));
  };
  return objects.some(({ metadata: { namespace }, roleRef, subjects }) => {
    if (!roleRef || (namespace && namespace !== asked.namespace)) return false;
    const named = subjects.some((subject) => {
      if (subject.kind === 'Group') return groups.includes(subject.name);
      if (subject.kind === 'User') return name === subject.name;
      return name === `system:serviceaccount:${subject.namespace ?? namespace}:${subject.name}`;
    });
    if (!named || (roleRef.kind === 'Role' && !namespace)) return false;
    const home = roleRef.kind === 'Role' ? namespace : undefined;
    const bound = roles.find(({ metadata }) => metadata.name === roleRef.name && metadata.namespace === home);
    return !!bound && gather(bound, []).some(matches);
  });
}

it('agrees with a naive evaluator after every edit, in decisions, lists of rules and who-can', () => {
  const seen = { true: 0, false: 0 };
  const questions = fc.array(fc.tuple(principal, action), { minLength: 6, maxLength: 6 });
  fc.assert(
    fc.property(fc.array(edit, { minLength: 15, maxLength: 30 }), questions, (edits, asked) => {
      const policy = new Policy();
      const objects = new Map();
      for (const { object, removes } of edits) {
        const { name, namespace } = object.metadata;
        const method = object.roleRef ? 'replaceBinding' : namespace ? 'replaceRole' : 'replaceClusterRole';
        const [before, version] = [objects.get(`${namespace}/${name}`), policy.version];
        if (removes) objects.delete(`${namespace}/${name}`);
        else objects.set(`${namespace}/${name}`, object);
        policy[method](before, removes ? undefined : object);
        expect(policy.version).not.toBe(version);

        for (const [who, what] of asked) {
          const expected = naivelyAllowed([...objects.values()], who, what);
          const { users, groups } = policy.whoCan(what);
          const answers = [
            policy.authorize(who, what).allowed,
            anyAllows(policy.rulesFor(who, what.namespace), what),
            users.includes(who.name) || who.groups.some((group) => groups.includes(group)),
          ];
          expect(answers.join()).toBe([expected, expected, expected].join());
          seen[expected]++;
        }
      }
    }),
  );
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(200);
});

it('finds the overlap of two rules, and calls one covered only if it allows nothing more', () => {
  fc.assert(
    fc.property(rule, rule, fc.array(action, { minLength: 20 }), (first, second, actions) => {
      const both = [overlap(first, second) ?? []].flat();
      const covered = uncovered([first], [second]).next().done;
      for (const asked of actions) {
        const [byFirst, bySecond] = [anyAllows([first], asked), anyAllows([second], asked)];
        expect(anyAllows(both, asked)).toBe(byFirst && bySecond);
        expect(covered && bySecond && !byFirst).toBe(false);
      }
    }),
  );
});
