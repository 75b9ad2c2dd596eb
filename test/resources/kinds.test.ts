import { expect, it } from 'vitest';
import { KINDS } from '../../src/resources/kinds/index.js';
import { parseSetting } from '../support/settings.js';

const roleRef = { kind: 'ClusterRole', name: 'view' };
const verbs = ['get'];

it.each([
  ['Role', { rules: [{ verbs, resources: ['pods'] }] }, 'rules[0].apiGroups: needs at least one API group'],
  ['Role', { rules: [{ verbs, apiGroups: [''] }] }, 'rules[0].resources: needs at least one resource'],
  ['Role', { rules: [{ verbs, nonResourceURLs: ['/a'] }] }, 'belong in a ClusterRole'],
  ['ClusterRole', { rules: [{ verbs, resources: ['pods'], nonResourceURLs: ['/a'] }] }, 'write two rules'],
  ['ClusterRole', { aggregationRule: { clusterRoleSelectors: [] } }, 'needs at least one selector'],
  [
    'ClusterRole',
    { aggregationRule: { clusterRoleSelectors: [{ matchExpressions: [{ key: 'a', operator: 'NotIn' }] }] } },
    'must be given for In and NotIn',
  ],
  ['RoleBinding', { roleRef: { ...roleRef, apiGroup: 'apps' } }, 'roleRef.apiGroup: must be rbac'],
  ['RoleBinding', { roleRef, subjects: [{ kind: 'ServiceAccount', name: 'shop:bot' }] }, 'name of the account alone'],
  ['ClusterRoleBinding', { roleRef: { kind: 'Role', name: 'a' } }, 'roleRef.kind: must be ClusterRole'],
  ['ClusterRoleBinding', { roleRef, subjects: [{ kind: 'ServiceAccount', name: 'bot' }] }, 'namespace: is needed'],
  ['Group', { users: ['system:serviceaccount:shop:bot'] }, 'cannot join a group'],
  ['Secret', { type: 'kubernetes.io/service-account-token' }, "must name the token's service account"],
  ['ConfigMap', { data: { '../up': 'x' } }, 'a key must be letters'],
  ['Route', { spec: { host: 'https://example.com' } }, 'spec.host: must be'],
  ['Route', { spec: { path: 'app' } }, 'spec.path: must start with "/"'],
])('refuses a %s with %j', (kind, fields, message) => {
  const { apiVersion, schema } = KINDS.find((each) => each.kind === kind);
  expect(() => parseSetting(schema, { apiVersion, kind, metadata: { name: 'one' }, ...fields })).toThrow(message);
});
