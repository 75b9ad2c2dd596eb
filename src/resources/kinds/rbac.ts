import { z } from 'zod';
import { envelope, type Kind, listOf, optional, stringMap, strings } from '../kind.js';
import { segmentName } from '../names.js';

const apiVersion = 'rbac.authorization.k8s.io/v1';

const names = optional(z.array(z.string()));

const policyRule = z.strictObject({
  verbs: z.array(z.string()).min(1, 'needs at least one verb'),
  apiGroups: names,
  resources: names,
  resourceNames: names,
  nonResourceURLs: names,
});
export type PolicyRule = z.output<typeof policyRule>;

export const labelSelector = z.strictObject({
  matchLabels: optional(stringMap),
  matchExpressions: optional(
    z.array(
      z.strictObject({ key: z.string(), operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']), values: strings }),
    ),
  ),
});
export type LabelSelector = z.output<typeof labelSelector>;

const role = z.strictObject({ ...envelope(segmentName), rules: listOf(policyRule) });
export type Role = z.output<typeof role>;
export const Role: Kind<Role> = { apiVersion, kind: 'Role', plural: 'roles', namespaced: true, schema: role };

const clusterRole = role.extend({
  aggregationRule: optional(z.strictObject({ clusterRoleSelectors: listOf(labelSelector) })),
});
export type ClusterRole = z.output<typeof clusterRole>;
export const ClusterRole: Kind<ClusterRole> = {
  apiVersion,
  kind: 'ClusterRole',
  plural: 'clusterroles',
  namespaced: false,
  schema: clusterRole,
};

const subject = z.strictObject({
  kind: z.enum(['User', 'Group', 'ServiceAccount']),
  apiGroup: z.string().optional(),
  name: z.string().min(1, 'must not be empty'),
  namespace: z.string().optional(),
});
export type Subject = z.output<typeof subject>;

const binding = z.strictObject({
  ...envelope(segmentName),
  roleRef: z.strictObject({
    apiGroup: z.string().default('rbac.authorization.k8s.io'),
    kind: z.enum(['Role', 'ClusterRole']),
    name: segmentName,
  }),
  subjects: listOf(subject),
});
export type Binding = z.output<typeof binding>;
export const RoleBinding: Kind<Binding> = {
  apiVersion,
  kind: 'RoleBinding',
  plural: 'rolebindings',
  namespaced: true,
  schema: binding,
};
export const ClusterRoleBinding: Kind<Binding> = {
  apiVersion,
  kind: 'ClusterRoleBinding',
  plural: 'clusterrolebindings',
  namespaced: false,
  schema: binding.refine((it) => it.roleRef.kind === 'ClusterRole', {
    path: ['roleRef', 'kind'],
    error: 'must be ClusterRole',
  }),
};
