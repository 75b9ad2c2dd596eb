import { MASTERS } from '../../rbac/policy.js';
import { AUTHENTICATED, AUTHENTICATED_OAUTH, UNAUTHENTICATED } from '../../rbac/principal.js';
import type { Draft } from '../../resources/kind.js';
import { type Binding, RBAC_GROUP, type Subject } from '../../resources/kinds/rbac.js';
import { ALL_ACCOUNTS } from '../../resources/service-accounts.js';

export const INFRA_PROJECT = 'openshift-infra';
export const INFRA_ACCOUNTS = ['build-controller', 'deployment-controller', 'replication-controller'];
const CONFIG_PROJECTS = ['openshift', 'openshift-config-managed'];
export const DEFAULT_PROJECTS = ['default', ...CONFIG_PROJECTS, INFRA_PROJECT, 'dedicated-admin', 'dedicated-reader'];
export const DEFAULT_GROUPS = ['dedicated-admins', 'dedicated-readers'];
export const PROJECT_ACCOUNTS = ['builder', 'default', 'deployer'];

export const user = (name: string): Subject => ({ kind: 'User', name, apiGroup: RBAC_GROUP });
const group = (name: string): Subject => ({ kind: 'Group', name, apiGroup: RBAC_GROUP });
const account = (namespace: string, name: string): Subject => ({ kind: 'ServiceAccount', name, namespace });

export function bind(name: string, clusterRole: string, subjects: Subject[], namespace?: string): Draft<Binding> {
  const roleRef = { apiGroup: RBAC_GROUP, kind: 'ClusterRole', name: clusterRole } as const;
  return { metadata: { name, namespace }, roleRef, subjects };
}

const SIGNED_IN = [group(AUTHENTICATED)];
const EVERYONE = [...SIGNED_IN, group(UNAUTHENTICATED)];

export const DEFAULT_BINDINGS: readonly Draft<Binding>[] = [
  bind('cluster-admin', 'cluster-admin', [group(MASTERS)]),
  bind('cluster-admins', 'cluster-admin', [group('system:cluster-admins'), user('system:admin')]),
  bind('cluster-readers', 'cluster-reader', [group('system:cluster-readers')]),
  bind('cluster-status-binding', 'cluster-status', SIGNED_IN),
  bind('basic-users', 'basic-user', SIGNED_IN),
  bind('self-access-reviewers', 'self-access-reviewer', EVERYONE),
  bind('self-provisioners', 'self-provisioner', [group(AUTHENTICATED_OAUTH)]),
  bind('dedicated-admins-cluster', 'dedicated-admins-cluster', [
    group('dedicated-admins'),
    group(`${ALL_ACCOUNTS}:dedicated-admin`),
  ]),
  bind('dedicated-readers', 'dedicated-reader', [group('dedicated-readers')]),
  bind('system:discovery', 'system:discovery', SIGNED_IN),
  bind('system:public-info-viewer', 'system:public-info-viewer', EVERYONE),
  bind('system:scope-impersonation', 'system:scope-impersonation', SIGNED_IN),
  ...CONFIG_PROJECTS.map((name) =>
    bind('system:public-config-readers', 'system:public-config-reader', SIGNED_IN, name),
  ),
  ...INFRA_ACCOUNTS.map((name) => bind(`system:${name}`, `system:${name}`, [account(INFRA_PROJECT, name)])),
];

/** What a project's own service accounts may do in it. */
export function projectBindings(namespace: string): Draft<Binding>[] {
  return [
    bind('system:deployers', 'system:deployer', [account(namespace, 'deployer')], namespace),
    bind('system:image-builders', 'system:image-builder', [account(namespace, 'builder')], namespace),
    bind('system:image-pullers', 'system:image-puller', [group(`${ALL_ACCOUNTS}:${namespace}`)], namespace),
  ];
}
