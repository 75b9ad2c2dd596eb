import type { Binding, ClusterRole, PolicyRule, Role } from '../resources/kinds/rbac.js';
import type { Action, Decision } from './action.js';
import { Bindings, type Held, holderOf } from './bindings.js';
import { ClusterRoles } from './cluster-roles.js';
import { NamespaceIndex } from './namespace-index.js';
import { overlap } from './overlap.js';
import { isScoped, type Principal } from './principal.js';
import { anyAllows, EVERYTHING } from './rules.js';
import { DISCOVERY, type RoleLookup, scopeRules, scopesAllow } from './scopes.js';
import { describeHeld, scopeReason } from './wording.js';

/** Its members need no binding, so no change of policy can lock every administrator out. */
export const MASTERS = 'system:masters';

const CLUSTER = '';

/** All roles and bindings, indexed so that a decision looks only at the caller's own. */
export class Policy {
  /** Changes whenever a decision could. */
  version = 0;
  private readonly clusterRoles = new ClusterRoles();
  private readonly roles = new Map<string, Role>();
  private readonly bindings = new Map<string, Bindings>();
  /** Built when projects are first listed, so that a Postern which never lists them does not pay for it. */
  private namespaceIndex: NamespaceIndex | undefined;

  /** With aggregation applied. */
  readonly clusterRoleRules: RoleLookup = (name) => this.clusterRoles.rulesOf(name);

  replaceClusterRole(before: ClusterRole | undefined, after: ClusterRole | undefined): void {
    this.clusterRoles.replace(before, after);
    this.version++;
  }

  replaceRole(before: Role | undefined, after: Role | undefined): void {
    if (before) this.roles.delete(`${before.metadata.namespace}/${before.metadata.name}`);
    if (after) this.roles.set(`${after.metadata.namespace}/${after.metadata.name}`, after);
    this.version++;
  }

  /** A binding with no namespace is cluster-wide. */
  replaceBinding(before: Binding | undefined, after: Binding | undefined): void {
    const { name = '', namespace = CLUSTER } = (after ?? before)?.metadata ?? {};
    const bindings = this.bindings.get(namespace) ?? new Bindings();
    const replaced = bindings.get(name);
    if (replaced) this.namespaceIndex?.remove(replaced);
    if (after) this.namespaceIndex?.add(after);
    if (after) bindings.add(after);
    else bindings.remove(name);
    if (bindings.size > 0) this.bindings.set(namespace, bindings);
    else this.bindings.delete(namespace);
    this.version++;
  }

  /** Scopes must allow it, and then a cluster-wide binding or a local one. */
  authorize(principal: Principal, action: Action): Decision {
    if (!this.scopesAllow(principal, action)) {
      return { allowed: false, reason: scopeReason(principal) };
    }
    if (principal.groups.includes(MASTERS)) return { allowed: true, reason: `allowed to the group "${MASTERS}"` };
    for (const held of this.heldBy(principal, namespaceOf(action))) {
      if (this.grants(held.binding, action)) return { allowed: true, reason: `RBAC: allowed by ${describeHeld(held)}` };
    }
    return { allowed: false, reason: 'RBAC: no role that is bound to the user or their groups allows it' };
  }

  scopesAllow(principal: Principal, action: Action): boolean {
    return !isScoped(principal) || scopesAllow(principal.scopes ?? [], action, this.clusterRoleRules);
  }

  /** Whether a project belongs in this principal's list of them. */
  sees(principal: Principal, namespace: string): boolean {
    return this.authorize(principal, { verb: 'get', resource: 'namespaces', name: namespace, namespace }).allowed;
  }

  /**
   * The names of all projects that a principal sees, whether or not they exist. Nothing if a cluster-wide right may show
   * it some, or if it holds bindings in more than `max`.
   */
  fewProjectsSeenBy(principal: Principal, max: number): string[] | undefined {
    const forAnyName = this.rulesFor({ ...principal, scopes: undefined }).map((rule) => ({
      ...rule,
      resourceNames: [],
    }));
    if (anyAllows(forAnyName, { verb: 'get', resource: 'namespaces' })) return undefined;
    if (!this.namespaceIndex) {
      this.namespaceIndex = new NamespaceIndex();
      for (const bindings of this.bindings.values()) {
        for (const binding of bindings.all()) this.namespaceIndex.add(binding);
      }
    }
    const namespaces = this.namespaceIndex.namespacesOf(principal, max);
    return namespaces && [...namespaces].filter((namespace) => this.sees(principal, namespace));
  }

  /** All that a principal may do in a namespace, or cluster-wide, within its scopes. */
  rulesFor(principal: Principal, namespace?: string): PolicyRule[] {
    const bound = [...this.heldBy(principal, namespace)].flatMap(({ binding }) => this.rulesOf(binding) ?? []);
    const held = [...new Set(principal.groups.includes(MASTERS) ? EVERYTHING : bound)];
    if (!isScoped(principal)) return held;
    const scoped = (principal.scopes ?? []).flatMap((scope) => scopeRules(scope, namespace, this.clusterRoleRules));
    const limits = [DISCOVERY, ...scoped];
    return held.flatMap((rule) => limits.flatMap((limit) => overlap(rule, limit) ?? []));
  }

  /** The users (service accounts among them) and groups that are allowed an action, sorted. */
  whoCan(action: Action): { users: string[]; groups: string[] } {
    const found = { User: new Set<string>(), Group: new Set([MASTERS]) };
    for (const binding of this.bindingsFor(action)) {
      for (const { kind, name } of binding.subjects.map((it) => holderOf(it, binding))) found[kind].add(name);
    }
    return { users: [...found.User].sort(), groups: [...found.Group].sort() };
  }

  /** Everyone's bindings that allow an action. */
  bindingsFor(action: Action): Binding[] {
    const all = this.levels(namespaceOf(action)).flatMap((bindings) => [...bindings.all()]);
    return all.filter((binding) => this.grants(binding, action));
  }

  /** The bindings that name a principal or its groups: first the cluster-wide ones, then the local ones. */
  *heldBy(principal: Principal, namespace?: string): Generator<Held> {
    for (const bindings of this.levels(namespace)) yield* bindings.heldBy(principal);
  }

  /** Nothing, if the binding's role does not exist. */
  rulesOf({ roleRef, metadata }: Binding): readonly PolicyRule[] | undefined {
    if (roleRef.kind === 'ClusterRole') return this.clusterRoleRules(roleRef.name);
    return this.roles.get(`${metadata.namespace}/${roleRef.name}`)?.rules;
  }

  clusterRoleNames(): string[] {
    return [...this.clusterRoles.names()].sort();
  }

  private grants(binding: Binding, action: Action): boolean {
    return anyAllows(this.rulesOf(binding) ?? [], action);
  }

  private levels(namespace: string | undefined): Bindings[] {
    const levels = [this.bindings.get(CLUSTER), namespace ? this.bindings.get(namespace) : undefined];
    return levels.filter((bindings) => bindings !== undefined);
  }
}

export function namespaceOf(action: Action): string | undefined {
  return 'path' in action ? undefined : action.namespace;
}
