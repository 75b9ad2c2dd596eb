import { expect, it } from 'vitest';
import { Decisions } from '../../src/rbac/decisions.js';
import { action, grant, person, policyWith, role } from './fixtures.js';

const READ = [{ verbs: ['get'], apiGroups: [''], resources: ['pods'] }];
const [alice, get] = [person('alice'), action('get pods shop')];

it('remembers a decision, for that principal and action alone', () => {
  const decisions = new Decisions(policyWith(role('reader', READ), grant('reader', 'alice')));
  const first = decisions.authorize(alice, get);
  expect(first.allowed).toBe(true);
  expect(decisions.authorize(person('alice', ['user:info']), get).allowed).toBe(false);
  expect(decisions.authorize(alice, action('delete pods shop')).allowed).toBe(false);
  expect(decisions.authorize(alice, get)).toBe(first);
});

it.each([
  ['replaceClusterRole', role('reader', READ), grant('reader', 'alice')],
  ['replaceRole', role('reader', READ, 'shop'), grant('reader', 'alice', 'shop', 'Role')],
  ['replaceBinding', grant('reader', 'alice'), role('reader', READ)],
])('forgets it at %s', (replace, removed, kept) => {
  const policy = policyWith(removed, kept);
  const decisions = new Decisions(policy);
  expect(decisions.authorize(alice, get).allowed).toBe(true);
  policy[replace](removed, undefined);
  expect(decisions.authorize(alice, get).allowed).toBe(false);
});
