import { rule } from '../../rbac/rules.js';
import { type PolicyRule, RBAC_GROUP } from '../../resources/kinds/rbac.js';

export const READ = 'get list watch';
const WRITE = 'create update patch delete deletecollection';
export const MANAGE = `${READ} ${WRITE}`;

/** OpenShift's kinds were once in the core group, and reviews still name them that way. */
export const openshift = (group: string): string => `${group}.openshift.io `;

/** What viewers read and editors write. Postern serves few of these, but a review may name any of them. */
const CONTENTS: readonly (readonly [groups: string, resources: string])[] = [
  ['', 'configmaps endpoints events persistentvolumeclaims pods serviceaccounts services'],
  ['', 'replicationcontrollers replicationcontrollers/scale'],
  ['apps extensions', 'daemonsets deployments deployments/scale replicasets replicasets/scale'],
  ['apps', 'statefulsets statefulsets/scale'],
  ['autoscaling', 'horizontalpodautoscalers'],
  ['batch', 'cronjobs jobs'],
  ['networking.k8s.io extensions', 'ingresses networkpolicies'],
  ['policy', 'poddisruptionbudgets'],
  [openshift('apps'), 'deploymentconfigs deploymentconfigs/scale'],
  [openshift('build'), 'buildconfigs builds'],
  [openshift('image'), 'imagestreamimages imagestreammappings imagestreams imagestreamtags'],
  [openshift('route'), 'routes'],
  [openshift('template'), 'processedtemplates templateinstances templates'],
];

export const VIEW_RULES: readonly PolicyRule[] = [
  ...CONTENTS.map(([groups, resources]) => rule(READ, groups, resources)),
  rule(READ, '', 'limitranges namespaces namespaces/status resourcequotas resourcequotas/status'),
  rule(READ, '', 'pods/log pods/status replicationcontrollers/status services/status'),
  rule(READ, 'apps', 'controllerrevisions daemonsets/status deployments/status replicasets/status statefulsets/status'),
  rule(READ, 'discovery.k8s.io', 'endpointslices'),
  rule(READ, 'metrics.k8s.io', 'pods'),
  rule(READ, openshift('apps'), 'deploymentconfigs/log deploymentconfigs/status'),
  rule(READ, openshift('build'), 'builds/log'),
  rule(READ, openshift('route'), 'routes/status'),
  rule('get', openshift('image'), 'imagestreams/layers'),
  rule('get', openshift('project'), 'projects'),
  rule('view', 'build.openshift.io', 'jenkins'),
];

export const EDIT_RULES: readonly PolicyRule[] = [
  ...CONTENTS.map(([groups, resources]) => rule(WRITE, groups, resources)),
  rule(MANAGE, '', 'secrets pods/attach pods/exec pods/portforward pods/proxy services/proxy'),
  rule(MANAGE, 'coordination.k8s.io', 'leases'),
  rule('impersonate', '', 'serviceaccounts'),
  rule('create', '', 'serviceaccounts/token pods/eviction'),
  rule('create', openshift('apps'), 'deploymentconfigs/instantiate deploymentconfigs/rollback'),
  rule('create', openshift('build'), 'buildconfigs/instantiate builds/clone'),
  rule('update', openshift('build'), 'builds/details'),
  rule('update', openshift('image'), 'imagestreams/layers'),
  rule('create', openshift('route'), 'routes/custom-host'),
  rule('create', openshift('security'), 'podsecuritypolicyselfsubjectreviews'),
  rule('create', openshift('security'), 'podsecuritypolicyreviews podsecuritypolicysubjectreviews'),
  rule('edit', 'build.openshift.io', 'jenkins'),
];

export const ADMIN_RULES: readonly PolicyRule[] = [
  rule(MANAGE, `${RBAC_GROUP} ${openshift('authorization')}`, 'rolebindings roles'),
  rule('create', 'authorization.k8s.io', 'localsubjectaccessreviews'),
  rule(
    'create',
    openshift('authorization'),
    'localresourceaccessreviews localsubjectaccessreviews subjectrulesreviews',
  ),
  rule('update patch delete', openshift('project'), 'projects'),
  rule('update', openshift('route'), 'routes/status'),
  rule('admin', 'build.openshift.io', 'jenkins'),
];
