import type { Binding, Subject } from '../resources/kinds/rbac.js';
import { accountUserName } from '../resources/service-accounts.js';
import type { Principal } from './principal.js';

/** Whom a binding names. A service account is the user of its name. */
interface Holder {
  readonly kind: 'User' | 'Group';
  readonly name: string;
}

export function holderOf({ kind, name, namespace }: Subject, binding: Binding): Holder {
  if (kind !== 'ServiceAccount') return { kind, name };
  return { kind: 'User', name: accountUserName({ namespace: namespace || (binding.metadata.namespace ?? ''), name }) };
}

export interface Held {
  readonly binding: Binding;
  readonly holder: Holder;
}

/** The bindings of one namespace, or the cluster-wide ones. */
export class Bindings {
  private readonly byName = new Map<string, Binding>();
  private readonly byHolder = { User: new Map<string, Set<Binding>>(), Group: new Map<string, Set<Binding>>() };

  get size(): number {
    return this.byName.size;
  }

  all(): Iterable<Binding> {
    return this.byName.values();
  }

  get(bindingName: string): Binding | undefined {
    return this.byName.get(bindingName);
  }

  add(binding: Binding): void {
    this.remove(binding.metadata.name);
    this.byName.set(binding.metadata.name, binding);
    for (const subject of binding.subjects) {
      const { kind, name } = holderOf(subject, binding);
      this.byHolder[kind].set(name, (this.byHolder[kind].get(name) ?? new Set()).add(binding));
    }
  }

  remove(bindingName: string): void {
    const binding = this.byName.get(bindingName);
    if (!binding) return;
    this.byName.delete(bindingName);
    for (const subject of binding.subjects) {
      const { kind, name } = holderOf(subject, binding);
      const held = this.byHolder[kind].get(name);
      if (held?.delete(binding) && held.size === 0) this.byHolder[kind].delete(name);
    }
  }

  /** Looks at nobody else's bindings. */
  *heldBy({ name, groups }: Principal): Generator<Held> {
    for (const binding of this.byHolder.User.get(name) ?? []) yield { binding, holder: { kind: 'User', name } };
    for (const group of groups) {
      const held = this.byHolder.Group.get(group);
      if (held) for (const binding of held) yield { binding, holder: { kind: 'Group', name: group } };
    }
  }
}
