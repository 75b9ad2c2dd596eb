import { z } from 'zod';
import { envelope, type Kind, listOf, optional, type Resource, stringMap, strings } from '../kind.js';
import { dnsSubdomain, segmentName } from '../names.js';

export const RBAC_GROUP = 'rbac.authorization.k8s.io';
const apiVersion = `${RBAC_GROUP}/v1`;

const names = optional(z.array(z.string()));

const policyRule = z
  .strictObject({
    verbs: z.array(z.string()).min(1, 'needs at least one verb'),
    apiGroups: names,
    resources: names,
    resourceNames: names,
    nonResourceURLs: names,
  })
  .refine(
    (it) => !it.nonResourceURLs?.length || !(it.apiGroups?.length || it.resources?.length || it.resourceNames?.length),
    {
      path: ['nonResourceURLs'],
      error: 'cannot share a rule with resources; write two rules',
    },
  )
  .refine((it) => it.nonResourceURLs?.length || it.apiGroups?.length, {
    path: ['apiGroups'],
    error: 'needs at least one API group; [""] is the core group',
  })
  .refine((it) => it.nonResourceURLs?.length || it.resources?.length, {
    path: ['resources'],
    error: 'needs at least one resource',
  });
export type PolicyRule = z.output<typeof policyRule>;

const requirement = z
  .strictObject({ key: z.string(), operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']), values: strings })
  .refine(({ operator, values }) => operator.endsWith('In') === values.length > 0, {
    path: ['values'],
    error: 'must be given for In and NotIn, and only for them',
  });

export const labelSelector = z.strictObject({
  matchLabels: optional(stringMap),
  matchExpressions: optional(z.array(requirement)),
});
export type LabelSelector = z.output<typeof labelSelector>;

const localRule = policyRule.refine((it) => !it.nonResourceURLs?.length, {
  path: ['nonResourceURLs'],
  error: 'belong in a ClusterRole, since a path is in no namespace',
});

const role = z.strictObject({ ...envelope(segmentName), rules: listOf(localRule) });
export type Role = z.output<typeof role>;
export const Role: Kind<Role> = { apiVersion, kind: 'Role', plural: 'roles', namespaced: true, schema: role };

const clusterRole = z.strictObject({
  ...envelope(segmentName),
  rules: listOf(policyRule),
  aggregationRule: optional(
    z.strictObject({ clusterRoleSelectors: z.array(labelSelector).min(1, 'needs at least one selector') }),
  ),
});
export type ClusterRole = z.output<typeof clusterRole>;
export const ClusterRole: Kind<ClusterRole> = {
  apiVersion,
  kind: 'ClusterRole',
  plural: 'clusterroles',
  namespaced: false,
  schema: clusterRole,
};

const apiGroup = z.literal(['', RBAC_GROUP], `must be ${RBAC_GROUP}, or left out`).optional();

export interface Subject {
  kind: 'User' | 'Group' | 'ServiceAccount';
  apiGroup?: string;
  name: string;
  namespace?: string;
}

const subject = z
  .strictObject({
    kind: z.enum(['User', 'Group', 'ServiceAccount']),
    apiGroup,
    name: z.string().min(1, 'must not be empty'),
    namespace: z.string().optional(),
  })
  .refine(({ kind, name }) => kind !== 'ServiceAccount' || dnsSubdomain.safeParse(name).success, {
    path: ['name'],
    error: 'must be the name of the account alone; its project goes in "namespace"',
  })
  .transform(
    ({ apiGroup: _, ...it }): Subject => (it.kind === 'ServiceAccount' ? it : { ...it, apiGroup: RBAC_GROUP }),
  );

export interface Binding extends Resource {
  roleRef: { apiGroup: string; kind: 'Role' | 'ClusterRole'; name: string };
  subjects: Subject[];
}

function bindingSchema(
  roleKind: z.ZodType<Binding['roleRef']['kind']>,
  member: z.ZodType<Subject>,
): z.ZodType<Binding> {
  return z.strictObject({
    ...envelope(segmentName),
    roleRef: z
      .strictObject({ apiGroup, kind: roleKind, name: segmentName })
      .transform(({ kind, name }) => ({ apiGroup: RBAC_GROUP, kind, name })),
    subjects: listOf(member),
  });
}

export const RoleBinding: Kind<Binding> = {
  apiVersion,
  kind: 'RoleBinding',
  plural: 'rolebindings',
  namespaced: true,
  schema: bindingSchema(z.enum(['Role', 'ClusterRole']), subject),
};

export const ClusterRoleBinding: Kind<Binding> = {
  apiVersion,
  kind: 'ClusterRoleBinding',
  plural: 'clusterrolebindings',
  namespaced: false,
  schema: bindingSchema(
    z.literal('ClusterRole', 'must be ClusterRole'),
    subject.refine(({ kind, namespace }) => kind !== 'ServiceAccount' || namespace, {
      path: ['namespace'],
      error: 'is needed for a service account',
    }),
  ),
};
