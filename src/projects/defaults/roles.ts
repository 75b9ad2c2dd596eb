import { SCOPES_KEY } from '../../rbac/principal.js';
import { EVERYTHING, pathRule, rule } from '../../rbac/rules.js';
import { DISCOVERY } from '../../rbac/scopes.js';
import type { Draft } from '../../resources/kind.js';
import { type ClusterRole, type PolicyRule, RBAC_GROUP } from '../../resources/kinds/rbac.js';
import { ADMIN_RULES, EDIT_RULES, MANAGE, openshift, READ, VIEW_RULES } from './project-rules.js';

const joins = (...roles: string[]): Record<string, string> =>
  Object.fromEntries(roles.map((role) => [`${RBAC_GROUP}/aggregate-to-${role}`, 'true']));

function plain(name: string, rules: readonly PolicyRule[], labels?: Record<string, string>): Draft<ClusterRole> {
  return { metadata: { name, labels }, rules: [...rules] };
}

/** A role that gathers every role labelled `aggregate-to-<name>`, and one that holds its own rules. */
function extensible(name: string, rules: readonly PolicyRule[], labels?: Record<string, string>): Draft<ClusterRole>[] {
  const aggregationRule = { clusterRoleSelectors: [{ matchLabels: joins(name) }] };
  const whole = { ...plain(name, [], labels), aggregationRule };
  return rules.length > 0 ? [whole, plain(`system:aggregate-to-${name}`, rules, joins(name))] : [whole];
}

const RBAC_GROUPS = `${RBAC_GROUP} ${openshift('authorization')}`;
const HEALTH = pathRule('get', '/healthz /livez /readyz');
const REQUEST_PROJECTS = rule('create', openshift('project'), 'projectrequests');

const REVIEW_ONESELF = [
  rule('create', 'authorization.k8s.io', 'selfsubjectaccessreviews selfsubjectrulesreviews'),
  rule('create', openshift('authorization'), 'selfsubjectrulesreviews'),
  rule('create', 'authentication.k8s.io', 'selfsubjectreviews'),
];

const READ_CLUSTER = [
  rule(READ, RBAC_GROUPS, 'clusterrolebindings clusterroles rolebindings roles'),
  rule(READ, openshift('user'), 'groups identities useridentitymappings users'),
  rule(READ, openshift('oauth'), 'oauthclientauthorizations'),
  rule(READ, openshift('security'), 'securitycontextconstraints'),
  rule(READ, '', 'nodes persistentvolumes'),
  rule('create', 'postern.io', 'explanations'),
  rule('create', 'authorization.k8s.io', 'localsubjectaccessreviews subjectaccessreviews'),
  rule('create', openshift('authorization'), 'localresourceaccessreviews localsubjectaccessreviews'),
  rule('create', openshift('authorization'), 'resourceaccessreviews subjectaccessreviews subjectrulesreviews'),
];

const DEDICATED_ADMIN = [
  ...READ_CLUSTER,
  REQUEST_PROJECTS,
  rule(MANAGE, RBAC_GROUPS, 'clusterrolebindings'),
  rule('create', 'user.openshift.io', 'users/signout'),
  rule('bind', RBAC_GROUP, 'clusterroles', 'dedicated-reader view'),
  // Only these two: whoever may write any group may join one that is bound to cluster-admin.
  rule('update patch', openshift('user'), 'groups', 'dedicated-admins dedicated-readers'),
];

const RUN_PODS = [rule(`${READ} create delete`, '', 'pods'), rule('create update patch', '', 'events')];

export const DEFAULT_ROLES: readonly Draft<ClusterRole>[] = [
  plain('cluster-admin', EVERYTHING),
  ...extensible('view', VIEW_RULES, joins('edit', 'cluster-reader')),
  ...extensible('edit', EDIT_RULES, joins('admin')),
  ...extensible('admin', ADMIN_RULES, joins('dedicated-admins-project')),
  ...extensible(
    'cluster-reader',
    [
      ...READ_CLUSTER,
      rule(READ, openshift('project'), 'projects'),
      rule(READ, 'admissionregistration.k8s.io', 'mutatingwebhookconfigurations validatingwebhookconfigurations'),
      pathRule('get', '*'),
    ],
    joins('dedicated-reader'),
  ),
  plain('cluster-status', [HEALTH, DISCOVERY]),
  plain('self-provisioner', [REQUEST_PROJECTS]),
  plain('basic-user', [
    ...REVIEW_ONESELF,
    rule('get', openshift('user'), 'users', '~'),
    rule('list', openshift('project'), 'projectrequests'),
    rule('list watch', openshift('project'), 'projects'),
    rule(READ, RBAC_GROUPS, 'clusterroles'),
  ]),
  plain('self-access-reviewer', REVIEW_ONESELF),

  plain('dedicated-admin', DEDICATED_ADMIN),
  plain('dedicated-admins-cluster', DEDICATED_ADMIN),
  ...extensible('dedicated-admins-project', [rule(MANAGE, '', 'limitranges resourcequotas')]),
  ...extensible('dedicated-reader', []),

  plain('system:auth-delegator', [
    rule('create', 'authentication.k8s.io', 'tokenreviews'),
    rule('create', 'authorization.k8s.io', 'subjectaccessreviews'),
  ]),
  plain('system:discovery', [DISCOVERY]),
  plain('system:public-info-viewer', [HEALTH, pathRule('get', '/version /version/ /.well-known /.well-known/*')]),
  plain('system:scope-impersonation', [rule('impersonate', 'authentication.k8s.io', `userextras/${SCOPES_KEY}`)]),
  // `oc login` asks for the first of these, and oauth-proxy waits for the second.
  plain('system:public-config-reader', [rule(READ, '', 'configmaps', 'motd oauth-serving-cert')]),

  plain('system:image-puller', [rule('get', openshift('image'), 'imagestreams/layers')]),
  plain('system:image-builder', [
    rule('get update', openshift('image'), 'imagestreams/layers'),
    rule('create', openshift('image'), 'imagestreams'),
    rule('get', openshift('build'), 'builds'),
    rule('update', openshift('build'), 'builds/details'),
  ]),
  plain('system:deployer', [
    ...RUN_PODS,
    rule('get', '', 'pods/log'),
    rule(`${READ} update delete`, '', 'replicationcontrollers replicationcontrollers/scale'),
    rule('create update', openshift('image'), 'imagestreamtags'),
  ]),

  plain('system:replication-controller', [...RUN_PODS, rule(`${READ} update`, '', 'replicationcontrollers')]),
  plain('system:deployment-controller', [
    ...RUN_PODS,
    rule(`${READ} create update`, '', 'replicationcontrollers'),
    rule(`${READ} update`, openshift('apps'), 'deploymentconfigs'),
  ]),
  plain('system:build-controller', [
    ...RUN_PODS,
    rule(`${READ} update patch delete`, openshift('build'), 'builds'),
    rule(READ, openshift('build'), 'buildconfigs'),
    rule(READ, openshift('image'), 'imagestreams'),
  ]),

  // `oc adm policy add-scc-to-user` binds these.
  ...['anyuid', 'hostaccess', 'hostmount-anyuid', 'hostnetwork', 'nonroot', 'privileged', 'restricted'].map((name) =>
    plain(`system:openshift:scc:${name}`, [
      { ...rule('use', 'security.openshift.io', 'securitycontextconstraints'), resourceNames: [name] },
    ]),
  ),
];
