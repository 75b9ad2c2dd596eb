import { clientCertificates } from './ca/requests.js';
import type { Endpoint } from './endpoint.js';
import { secrets, serviceAccounts, tokenRequests } from './kinds/accounts.js';
import { constraints, webhookConfigurations } from './kinds/admission.js';
import { configMaps, events, QUOTAS, routes } from './kinds/core.js';
import { mappings } from './kinds/mappings.js';
import { accessTokens, authorizations, oauthClients } from './kinds/oauth.js';
import { namespaces, projectRequests, projects } from './kinds/projects.js';
import { clusterRoleBindings, clusterRoles, roleBindings, roles } from './kinds/rbac.js';
import { groups, identities, signOuts, users } from './kinds/users.js';
import { collection } from './rest/collection.js';
import { selfSubjectReviews, tokenReviews } from './reviews/authentication.js';
import { explanations } from './reviews/explanations.js';
import { KUBERNETES_REVIEWS } from './reviews/kubernetes.js';
import { OPENSHIFT_REVIEWS } from './reviews/openshift.js';

/** All that the API serves. A kind that is not here, such as a session or a key, cannot be reached through it. */
export const ENDPOINTS: readonly Endpoint[] = [
  collection(namespaces),
  collection(serviceAccounts),
  tokenRequests,
  collection(secrets),
  collection(configMaps),
  collection(events),
  ...QUOTAS,
  collection(roles),
  collection(roleBindings),
  collection(clusterRoles),
  collection(clusterRoleBindings),
  tokenReviews,
  selfSubjectReviews,
  ...KUBERNETES_REVIEWS,
  ...OPENSHIFT_REVIEWS,
  users,
  signOuts,
  collection(identities),
  collection(mappings),
  collection(groups),
  collection(projects),
  projectRequests,
  collection(routes),
  collection(oauthClients),
  collection(authorizations),
  collection(accessTokens),
  collection(constraints),
  ...webhookConfigurations.map(collection),
  clientCertificates,
  explanations,
];
