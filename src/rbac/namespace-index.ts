import type { Binding } from '../resources/kinds/rbac.js';
import { holderOf } from './bindings.js';
import type { Principal } from './principal.js';

/** The local bindings of each user and group, across all namespaces. */
export class NamespaceIndex {
  private readonly byHolder = { User: new Map<string, Set<Binding>>(), Group: new Map<string, Set<Binding>>() };

  add(binding: Binding): void {
    if (!binding.metadata.namespace) return;
    for (const subject of binding.subjects) {
      const { kind, name } = holderOf(subject, binding);
      const held = this.byHolder[kind].get(name) ?? new Set();
      this.byHolder[kind].set(name, held.add(binding));
    }
  }

  remove(binding: Binding): void {
    for (const subject of binding.subjects) {
      const { kind, name } = holderOf(subject, binding);
      const held = this.byHolder[kind].get(name);
      held?.delete(binding);
      if (held?.size === 0) this.byHolder[kind].delete(name);
    }
  }

  /** The namespaces in which a principal or its groups hold a binding, unless there are more than `max`. */
  namespacesOf({ name, groups }: Principal, max: number): Set<string> | undefined {
    const namespaces = new Set<string>();
    for (const held of [this.byHolder.User.get(name), ...groups.map((group) => this.byHolder.Group.get(group))]) {
      for (const { metadata } of held ?? []) {
        namespaces.add(metadata.namespace ?? '');
        if (namespaces.size > max) return undefined;
      }
    }
    return namespaces;
  }
}
