import type { OAuthClient } from '../resources/kinds/oauth.js';
import type { PolicyRule } from '../resources/kinds/rbac.js';
import type { Action } from './action.js';
import { FULL_SCOPE } from './principal.js';
import { anyAllows, EVERYTHING, pathRule, resourcePath, rule } from './rules.js';

interface RoleScope {
  readonly role: string;
  /** Or `*`. */
  readonly namespace: string;
  /** Whether it ends in `:!`. */
  readonly escalating: boolean;
}

/** Gives a cluster role's rules, if there is such a role. */
export type RoleLookup = (name: string) => readonly PolicyRule[] | undefined;

/** What a client must read to find its way. Every scope allows it. */
export const DISCOVERY = pathRule(
  'get',
  '/ /version /version/* /api /api/* /apis /apis/* /openapi /openapi/* /.well-known /.well-known/* /swagger-2.0.0.pb-v1',
);

const LIST_PROJECTS = rule('list watch', 'project.openshift.io ', 'projects');

const USER_SCOPE_RULES = new Map<string, readonly PolicyRule[]>([
  [
    'user:check-access',
    [
      rule('create', 'authorization.k8s.io', 'selfsubjectaccessreviews'),
      rule('create', 'authorization.openshift.io ', 'selfsubjectrulesreviews'),
    ],
  ],
  [FULL_SCOPE, EVERYTHING],
  ['user:info', [rule('get', 'user.openshift.io ', 'users', '~')]],
  ['user:list-projects', [LIST_PROJECTS, rule('get', '', 'namespaces')]],
  ['user:list-scoped-projects', [LIST_PROJECTS]],
]);

export const USER_SCOPES: readonly string[] = [...USER_SCOPE_RULES.keys()];

/** Each of these holds, makes or hands out more access than a role scope has. The API group does not matter. */
const ESCALATING = new Set([
  ...['secrets', 'imagestreams/secrets', 'serviceaccounts/token', 'service/externalips'],
  ...['oauthaccesstokens', 'oauthauthorizetokens', 'oauthclients'],
  ...['roles', 'rolebindings', 'clusterroles', 'clusterrolebindings'],
]);

function isEscalating(resource: string): boolean {
  return ESCALATING.has(resource) || ESCALATING.has(resource.split('/', 1)[0] ?? '');
}

/** The namespace follows the last colon, since a role's name may hold colons. */
export function parseRoleScope(scope: string): RoleScope | undefined {
  const escalating = scope.endsWith(':!');
  const [, role, namespace] = /^role:(\S+):([^\s:]+)$/.exec(escalating ? scope.slice(0, -2) : scope) ?? [];
  return role && namespace ? { role, namespace, escalating } : undefined;
}

export function isValidScope(scope: string): boolean {
  return USER_SCOPE_RULES.has(scope) || parseRoleScope(scope) !== undefined;
}

/** Reads a `scope` parameter (RFC 6749 §3.3). Asking for none is asking for everything. */
export function parseScopes(parameter: string | undefined): string[] {
  const scopes = [...new Set(parameter?.split(' ').filter(Boolean))];
  return scopes.length > 0 ? scopes : [FULL_SCOPE];
}

/** The scopes that a client with these restrictions may not ask for. With no restriction it may ask for any. */
export function deniedScopes(restrictions: OAuthClient['scopeRestrictions'], scopes: readonly string[]): string[] {
  const fits = (names: string[], name: string): boolean => names.includes('*') || names.includes(name);
  const permitted = (scope: string): boolean => {
    const wanted = parseRoleScope(scope);
    return restrictions.some(({ literals, clusterRole }) => {
      if (literals?.includes(scope)) return true;
      if (!clusterRole || !wanted || (wanted.escalating && !clusterRole.allowEscalation)) return false;
      return fits(clusterRole.roleNames, wanted.role) && fits(clusterRole.namespaces, wanted.namespace);
    });
  };
  return restrictions.length === 0 ? [] : scopes.filter((scope) => !permitted(scope));
}

/** The most that a scope allows in a namespace. An unknown scope, or one whose role is missing, allows nothing. */
export function scopeRules(scope: string, namespace: string | undefined, rulesOf: RoleLookup): readonly PolicyRule[] {
  const roleScope = parseRoleScope(scope);
  if (!roleScope) return USER_SCOPE_RULES.get(scope) ?? [];
  if (roleScope.namespace !== '*' && roleScope.namespace !== namespace) return [];
  const rules = rulesOf(roleScope.role) ?? [];
  if (roleScope.escalating) return rules;
  return rules
    .filter(({ verbs, apiGroups, resources }) => ![verbs, apiGroups, resources].some((list) => list?.includes('*')))
    .map((rule) => ({ ...rule, resources: rule.resources?.filter((resource) => !isEscalating(resource)) }));
}

export function scopesAllow(scopes: readonly string[], action: Action, rulesOf: RoleLookup): boolean {
  if (anyAllows([DISCOVERY], action)) return true;
  const namespace = 'path' in action ? undefined : action.namespace;
  // A rule on a subresource of every resource would otherwise reach the tokens of service accounts.
  const escalates = !('path' in action) && isEscalating(resourcePath(action));
  return scopes.some(
    (scope) =>
      !(escalates && parseRoleScope(scope)?.escalating === false) &&
      anyAllows(scopeRules(scope, namespace, rulesOf), action),
  );
}
