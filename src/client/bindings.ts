import { manifestOf } from '../resources/kind.js';
import {
  type Binding,
  ClusterRole,
  ClusterRoleBinding,
  Role,
  RoleBinding,
  type Subject,
} from '../resources/kinds/rbac.js';
import { accountUserName } from '../resources/service-accounts.js';
import type { ApiClient } from './api-client.js';
import { pathOf } from './resources.js';

export type RoleName = Pick<Binding['roleRef'], 'kind' | 'name'>;

/** The bindings of one project, or with no namespace the cluster-wide ones. */
export class Bindings {
  constructor(
    private readonly client: ApiClient,
    private readonly namespace?: string,
  ) {}

  /** False too if the caller may not look. */
  async lacks({ kind, name }: RoleName): Promise<boolean> {
    const path = pathOf(kind === 'Role' ? Role : ClusterRole, this.namespace, name);
    return (await this.client.find(path).catch(() => null)) === undefined;
  }

  /** Binds the role to those who lack it, in a binding of its own. Returns them. */
  async add(role: RoleName, subjects: readonly Subject[]): Promise<Subject[]> {
    const all = await this.list();
    const holders = all.filter((it) => isOf(it, role)).flatMap((it) => it.subjects);
    const missing = subjects.filter((subject) => !this.includes(holders, subject));
    if (missing.length === 0) return [];
    let name = role.name;
    for (let count = 0; all.some(({ metadata }) => metadata.name === name); count++) name = `${role.name}-${count}`;
    await this.client.send('POST', this.path(), { metadata: { name }, roleRef: role, subjects: missing });
    return missing;
  }

  /**
   * Takes the subjects out of the bindings of one role, or of all. Yields each binding that changed, with the
   * subjects that it lost. Those from manifests come last, so that the server's refusal of them holds up no other.
   */
  async *remove(subjects: readonly Subject[], role?: RoleName): AsyncGenerator<Binding> {
    const declared = (binding: Binding): number => Number(manifestOf(binding) !== undefined);
    for (const binding of (await this.list()).sort((a, b) => declared(a) - declared(b))) {
      const kept = binding.subjects.filter((subject) => !this.includes(subjects, subject));
      if ((role && !isOf(binding, role)) || kept.length === binding.subjects.length) continue;
      const { name, resourceVersion } = binding.metadata;
      if (kept.length > 0) await this.client.send('PUT', this.path(name), { ...binding, subjects: kept });
      else await this.client.send('DELETE', this.path(name), { preconditions: { resourceVersion } });
      yield { ...binding, subjects: binding.subjects.filter((subject) => !kept.includes(subject)) };
    }
  }

  /** A service account may be named as such, or by its user name. */
  private includes(subjects: readonly Subject[], wanted: Subject): boolean {
    const keyOf = ({ kind, name, namespace = this.namespace ?? '' }: Subject): string =>
      kind === 'ServiceAccount' ? `User ${accountUserName({ namespace, name })}` : `${kind} ${name}`;
    return subjects.some((subject) => keyOf(subject) === keyOf(wanted));
  }

  private async list(): Promise<Binding[]> {
    const { items } = await this.client.send<{ items: Binding[] }>('GET', this.path());
    return items.map((binding) => ({ ...binding, subjects: binding.subjects ?? [] }));
  }

  private path(name?: string): string {
    return pathOf(this.namespace ? RoleBinding : ClusterRoleBinding, this.namespace, name);
  }
}

function isOf({ roleRef }: Binding, role: RoleName): boolean {
  return roleRef.kind === role.kind && roleRef.name === role.name;
}
