import { type Fault, formatFault } from '../faults/fault.js';
import { describeDifference, foldName } from '../rbac/similar-names.js';
import { manifestOf, type Resource } from '../resources/kind.js';
import type { Binding } from '../resources/kinds/rbac.js';
import type { Group } from '../resources/kinds/users.js';
import type { Problem } from '../settings/validate.js';
import type { Settings } from './schema.js';

/** The users, or the groups, that a config defines. Those of a directory or in the store are not known here. */
class DefinedNames {
  private readonly exact: ReadonlySet<string>;
  private readonly byFolded: ReadonlyMap<string, string>;

  constructor(
    private readonly noun: string,
    names: readonly string[],
  ) {
    this.exact = new Set(names);
    this.byFolded = new Map(names.map((name) => [foldName(name), name]));
  }

  /** A warning for each name that is not defined, but looks like one that is. */
  doubtsAbout(names: readonly string[] = []): string[] {
    return names.flatMap((name) => {
      const similar = this.exact.has(name) ? undefined : this.byFolded.get(foldName(name));
      if (similar === undefined) return [];
      return `names the ${this.noun} ${describeDifference(name, similar)}; names must match exactly`;
    });
  }
}

/** Warnings for the rules, Groups and bindings that name a user or group in a spelling that only looks right. */
export function* similarNameWarnings(
  { upstreams, identityProviders }: Settings,
  objects: readonly Resource[],
  locate: (problem: Problem) => Fault,
): Generator<string> {
  const namesOf = (kind: string): string[] => objects.filter((it) => it.kind === kind).map((it) => it.metadata.name);
  const inPasswordFiles = identityProviders.flatMap(({ userNames = [] }) => userNames);
  const users = new DefinedNames('user', [...inPasswordFiles, ...namesOf('User')]);
  const groups = new DefinedNames('group', namesOf('Group'));

  for (const [index, { rules }] of upstreams.entries()) {
    for (const [position, { allow }] of rules.entries()) {
      if (typeof allow === 'string') continue;
      const path = ['upstreams', index, 'rules', position, 'allow'];
      const messages = [...users.doubtsAbout(allow.users), ...groups.doubtsAbout(allow.groups)];
      for (const message of messages) yield formatFault(locate({ path, message }));
    }
  }
  for (const object of objects) {
    const messages = [...users.doubtsAbout(namedIn(object, 'User')), ...groups.doubtsAbout(namedIn(object, 'Group'))];
    const setting = `${object.kind} "${object.metadata.name}"`;
    for (const message of messages) yield formatFault({ source: manifestOf(object), setting, message });
  }
}

function namedIn(object: Resource, kind: 'User' | 'Group'): readonly string[] {
  if (object.kind === 'Group') return kind === 'User' ? (object as Group).users : [];
  if (object.kind !== 'RoleBinding' && object.kind !== 'ClusterRoleBinding') return [];
  return (object as Binding).subjects.filter((subject) => subject.kind === kind).map(({ name }) => name);
}
