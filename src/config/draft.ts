import type { Fault } from '../faults/fault.js';
import type { SettingPath, YamlDocument } from '../files/yaml.js';
import { faultAt, type Problem } from '../settings/validate.js';

type Tree = Record<PropertyKey, unknown>;

function isTree(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null;
}

/** Says where the setting at `path`, below the one that it was registered for, was written. */
export type Origin = (path: SettingPath) => { source: string; line?: number };

/** The config before it is validated: the file with flags and manifests written in, and where each part came from. */
export class Draft {
  readonly value: Tree;
  /** By path, as JSON. Where several apply to a setting, the one that was written last counts. */
  private readonly origins = new Map<string, { path: SettingPath; origin: Origin; order: number }>();
  private writes = 0;

  constructor(file?: { readonly source: string; readonly document: YamlDocument }) {
    // Through JSON, so that a YAML alias is a copy and can be overridden alone. An empty section counts as absent.
    const entries = Object.entries(JSON.parse(JSON.stringify(file?.document.value ?? {})));
    this.value = Object.fromEntries(entries.filter(([, section]) => section !== null));
    if (file) this.noteOrigin([], (path) => ({ source: file.source, line: file.document.lineOf(path) }));
  }

  get(path: SettingPath): unknown {
    return path.reduce<unknown>((node, step) => (isTree(node) ? node[step] : undefined), this.value);
  }

  /** The list at `path`, or an empty one if something else is there. Validation reports that. */
  list(path: SettingPath): readonly unknown[] {
    const value = this.get(path);
    return Array.isArray(value) ? value : [];
  }

  /** Does nothing if a parent has the wrong type, which validation reports. */
  set(path: SettingPath, value: unknown, origin: string | Origin): void {
    let node: unknown = this.value;
    for (const [at, step] of path.entries()) {
      if (!isTree(node)) return;
      if (at === path.length - 1) node[step] = value;
      else node[step] ??= typeof path[at + 1] === 'number' ? [] : {};
      node = node[step];
    }
    this.noteOrigin(path, typeof origin === 'string' ? () => ({ source: origin }) : origin);
  }

  append(path: SettingPath, value: unknown, origin: string | Origin): void {
    this.set([...path, this.list(path).length], value, origin);
  }

  locate(problem: Problem): Fault {
    const selfAndParents = [[], ...problem.path.map((_, at) => problem.path.slice(0, at + 1))];
    const applying = selfAndParents.flatMap((path) => this.origins.get(JSON.stringify(path)) ?? []);
    const [nearest] = applying.sort((a, b) => b.order - a.order);
    const { source, line } = nearest?.origin(problem.path.slice(nearest.path.length)) ?? {};
    // A flag's name says all; the setting behind it would only confuse.
    return source && !line ? { source, message: problem.message } : faultAt(problem, source, line);
  }

  private noteOrigin(path: SettingPath, origin: Origin): void {
    this.origins.set(JSON.stringify(path), { path, origin, order: this.writes++ });
  }
}
