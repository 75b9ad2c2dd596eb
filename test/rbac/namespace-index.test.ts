import { expect, it } from 'vitest';
import { rule } from '../../src/rbac/rules.js';
import { grant, person, policyWith, role } from './fixtures.js';

const ann = person('ann');

it('names the projects that a user sees by their own bindings and those of their groups, as these change', () => {
  const [own, useless] = [grant('view', 'ann', 'a'), grant('no-such-role', 'ann', 'b')];
  const policy = policyWith(own, useless, grant('view', 'bob', 'c'));
  expect(policy.fewProjectsSeenBy(ann, 10)).toEqual(['a']);
  const shared = { ...grant('view', 'all', 'd'), subjects: [{ kind: 'Group', name: 'system:authenticated' }] };
  policy.replaceBinding(undefined, shared);
  policy.replaceBinding(own, undefined);
  expect(policy.fewProjectsSeenBy(ann, 10)).toEqual(['d']);
  expect(policy.fewProjectsSeenBy(ann, 1)).toBeUndefined();
});

it('names none where a cluster-wide right may show more', () => {
  const oneName = role('one-name', [rule('get', '', 'namespaces', 'z')]);
  expect(policyWith(grant('view', 'ann')).fewProjectsSeenBy(ann, 10)).toBeUndefined();
  expect(policyWith(oneName, grant('one-name', 'ann')).fewProjectsSeenBy(ann, 10)).toBeUndefined();
  expect(policyWith().fewProjectsSeenBy({ ...ann, groups: ['system:masters'] }, 10)).toBeUndefined();
});
