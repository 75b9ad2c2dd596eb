import type { Kind } from '../kind.js';
import { ConfigMap, Namespace, Secret, ServiceAccount } from './core.js';
import { Event } from './event.js';
import { OAuthAccessToken, OAuthClient, OAuthClientAuthorization } from './oauth.js';
import { ClusterRole, ClusterRoleBinding, Role, RoleBinding } from './rbac.js';
import { Route } from './route.js';
import { Group, Identity, User, UserIdentityMapping } from './users.js';

/** The kinds that a manifest may hold, beside those of admission. */
export const KINDS: readonly Kind[] = [
  User,
  Identity,
  UserIdentityMapping,
  Group,
  Namespace,
  ServiceAccount,
  Secret,
  ConfigMap,
  Route,
  Event,
  Role,
  ClusterRole,
  RoleBinding,
  ClusterRoleBinding,
  OAuthClient,
  OAuthClientAuthorization,
  OAuthAccessToken,
];
