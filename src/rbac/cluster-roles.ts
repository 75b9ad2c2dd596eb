import type { ClusterRole, PolicyRule } from '../resources/kinds/rbac.js';
import { matchesSelector } from './selector.js';

/** Cluster roles by name. The rules of one that aggregates others are worked out when first asked for, not stored. */
export class ClusterRoles {
  private readonly roles = new Map<string, ClusterRole>();
  private readonly aggregated = new Map<string, readonly PolicyRule[]>();

  replace(before: ClusterRole | undefined, after: ClusterRole | undefined): void {
    if (before) this.roles.delete(before.metadata.name);
    if (after) this.roles.set(after.metadata.name, after);
    this.aggregated.clear();
  }

  names(): Iterable<string> {
    return this.roles.keys();
  }

  rulesOf(name: string): readonly PolicyRule[] | undefined {
    const role = this.roles.get(name);
    if (!role?.aggregationRule) return role?.rules;
    const rules = this.aggregated.get(name) ?? this.aggregate(role);
    this.aggregated.set(name, rules);
    return rules;
  }

  /** In the order of the selectors, then of the roles' names. Each role is visited once, so a circle ends. */
  private aggregate(root: ClusterRole): PolicyRule[] {
    const seen = new Set<ClusterRole>();
    const rules = new Map<string, PolicyRule>();
    const visit = (role: ClusterRole): void => {
      if (seen.has(role)) return;
      seen.add(role);
      if (!role.aggregationRule) for (const rule of role.rules) rules.set(JSON.stringify(rule), rule);
      for (const selector of role.aggregationRule?.clusterRoleSelectors ?? []) {
        const matches = [...this.roles.values()].filter(({ metadata }) => matchesSelector(selector, metadata.labels));
        for (const match of matches.sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1))) visit(match);
      }
    };
    visit(root);
    return [...rules.values()];
  }
}
