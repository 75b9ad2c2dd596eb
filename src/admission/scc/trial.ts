import type { SettingPath } from '../../files/yaml.js';
import { type Problem, settingName } from '../../settings/validate.js';
import type { Constraint } from './constraint.js';
import { containersOf, type Inheritable, type PlacedContainer, POD_CONTEXT, type Pod } from './pod.js';
import type { Ranges } from './ranges.js';

/** A value that a constraint gives to a field. */
export interface Default {
  readonly path: SettingPath;
  readonly value: unknown;
}

export interface AddOperation {
  readonly op: 'add';
  readonly path: string;
  readonly value: unknown;
}

/** One pod held against one constraint. Rules set defaults on a copy of the pod, and then say what is wrong with it. */
export class Trial {
  readonly pod: Pod;
  readonly containers: readonly PlacedContainer[];
  readonly defaults: Default[] = [];
  /** Turns the pod as it came into the pod with its defaults. */
  readonly patch: AddOperation[] = [];
  private readonly refusals = new Map<string, Problem>();

  /** @param mayChange Whether a field can still be given a default. Most of a pod is fixed once it exists. */
  constructor(
    pod: Pod,
    readonly constraint: Constraint,
    readonly ranges: Ranges,
    private readonly mayChange: (path: SettingPath) => boolean,
  ) {
    this.pod = structuredClone(pod);
    this.containers = containersOf(this.pod);
  }

  get violations(): Problem[] {
    return [...this.refusals.values()];
  }

  /** Gives a field a default, unless it has a value. */
  fill(path: SettingPath, value: unknown): void {
    if (valueAt(this.pod, path) === undefined) this.set(path, value);
  }

  /** A field that is fixed stays as it is, so a rule must check the outcome and never assume it. */
  set(path: SettingPath, value: unknown): void {
    if (value === undefined || !this.mayChange(path)) return;
    this.defaults.push({ path, value });
    this.add(path, value);
  }

  refuse(path: SettingPath, message: string): void {
    this.refusals.set(`${settingName(path)}: ${message}`, { path, message });
  }

  /** The value that holds for a container, its own or else the pod's, and where that is written. */
  effective<Field extends keyof Inheritable>(
    { container, context }: PlacedContainer,
    field: Field,
  ): { value: Inheritable[Field] | undefined; path: SettingPath } {
    const own: Inheritable | undefined = container.securityContext;
    const shared: Inheritable | undefined = this.pod.spec.securityContext;
    if (own?.[field] === undefined && shared?.[field] !== undefined) {
      return { value: shared[field], path: [...POD_CONTEXT, field] };
    }
    return { value: own?.[field], path: [...context, field] };
  }

  /** The pod's security context and each container's, with their paths. */
  contexts(): { context: Inheritable | undefined; path: SettingPath }[] {
    const own = this.containers.map((it) => ({ context: it.container.securityContext, path: it.context }));
    return [{ context: this.pod.spec.securityContext, path: POD_CONTEXT }, ...own];
  }

  private add(path: SettingPath, value: unknown): void {
    const [parentPath, key] = [path.slice(0, -1), String(path.at(-1))];
    if (valueAt(this.pod, parentPath) === undefined) this.add(parentPath, {});
    Object.assign(valueAt(this.pod, parentPath) as object, { [key]: structuredClone(value) });
    // RFC 6901
    const pointer = path.map((step) => `/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
    this.patch.push({ op: 'add', path: pointer, value });
  }
}

export function valueAt(root: unknown, path: SettingPath): unknown {
  return path.reduce((node, step) => (node as Record<PropertyKey, unknown> | null | undefined)?.[step], root);
}
