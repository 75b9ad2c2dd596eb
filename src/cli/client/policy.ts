import type { ApiClient } from '../../client/api-client.js';
import { Bindings, type RoleName } from '../../client/bindings.js';
import { discover, findType, pathOf } from '../../client/resources.js';
import { didYouMean } from '../../faults/suggest.js';
import { apiGroupOf } from '../../resources/kind.js';
import type { Subject } from '../../resources/kinds/rbac.js';
import { parseAccountUserName } from '../../resources/service-accounts.js';
import { printableLine } from '../../telemetry/terminal-text.js';
import { clientCommand, note, print } from './command.js';

const help = `Shows and changes who holds which role in a project.

Usage:
  postern policy who-can VERB RESOURCE [NAME]       Who may do this, such as: get secrets, or use scc privileged
  postern policy add-role-to-user ROLE USER…
  postern policy remove-role-from-user ROLE USER…
  postern policy remove-user USER…                  Take away all of their roles
  postern policy add-role-to-group ROLE GROUP…
  postern policy remove-role-from-group ROLE GROUP…
  postern policy remove-group GROUP…                Take away all of their roles

Examples:
  postern policy add-role-to-user view alice -n tools
  postern policy add-role-to-user edit -z robot -n tools
  postern policy add-role-to-group cluster-reader auditors --cluster-wide`;

const flags = {
  serviceaccount: { value: 'ACCOUNT', short: 'z', repeats: true, help: 'A service account of the project, as a user.' },
  'local-role': { help: 'ROLE is a Role of the project, not a ClusterRole.' },
  'cluster-wide': { help: 'Work on cluster role bindings, which hold in every project.' },
} as const;

const VERBS = new Map<string, { adds?: true; takesRole?: true; kind: 'User' | 'Group' }>([
  ['add-role-to-user', { adds: true, takesRole: true, kind: 'User' }],
  ['remove-role-from-user', { takesRole: true, kind: 'User' }],
  ['remove-user', { kind: 'User' }],
  ['add-role-to-group', { adds: true, takesRole: true, kind: 'Group' }],
  ['remove-role-from-group', { takesRole: true, kind: 'Group' }],
  ['remove-group', { kind: 'Group' }],
]);

async function whoCan(client: ApiClient, namespace: string | undefined, words: readonly string[]): Promise<void> {
  const [verb, target, resourceName, extra] = words;
  if (!verb || !target || extra) throw new Error('who-can takes a verb, a resource and perhaps a name');
  const [word = '', ...subresource] = target.split('/');
  // A rule may be about any resource, such as pods, and not only about those that the server has.
  // Impersonation is of the core group's users and groups, which are not the ones that it serves.
  const served = (await discover(client)).filter((it) => verb !== 'impersonate' || !apiGroupOf(it));
  const type = findType(served, word);
  const [plural = '', group] = type ? [type.plural, apiGroupOf(type)] : word.split(/\.(.*)/);
  const about = word
    ? { resource: [plural, ...subresource].join('/'), resourceAPIGroup: group }
    : { path: target, isNonResourceURL: true };
  const kind = namespace ? 'LocalResourceAccessReview' : 'ResourceAccessReview';
  const review = {
    apiVersion: 'authorization.openshift.io/v1',
    kind,
    plural: `${kind.toLowerCase()}s`,
    namespaced: true,
  };
  const found = await client.send<{ users: string[]; groups: string[] }>('POST', pathOf(review, namespace), {
    verb,
    resourceName,
    ...about,
  });
  const lines = (names: string[]): string => names.map(printableLine).join('\n        ') || 'none';
  print(`Users:  ${lines(found.users)}\nGroups: ${lines(found.groups)}`);
}

function subjectOf(kind: 'User' | 'Group', name: string): Subject {
  const account = kind === 'User' && parseAccountUserName(name);
  return account ? { kind: 'ServiceAccount', ...account } : { kind, name };
}

const namesOf = (subjects: readonly Subject[]): string => subjects.map(({ name }) => name).join(', ');

export const run = clientCommand({ name: 'policy', help, flags, words: [1, Infinity] }, async (given) => {
  const {
    words: [verb = '', ...names],
    flags,
  } = given;
  const action = VERBS.get(verb);
  if (!action && verb !== 'who-can') {
    throw new Error(
      `unknown verb "${verb}"${didYouMean(verb, ['who-can', ...VERBS.keys()]) || '; see postern policy --help'}`,
    );
  }
  const client = given.connect();
  const namespace = flags['cluster-wide'] ? undefined : client.namespace;
  if (!action) return whoCan(client, namespace, names);

  const name = action.takesRole && names.shift();
  const role: RoleName | undefined = name ? { kind: flags['local-role'] ? 'Role' : 'ClusterRole', name } : undefined;
  const accounts = (flags.serviceaccount ?? []).map(
    (name): Subject => ({ kind: 'ServiceAccount', name, namespace: client.namespace }),
  );
  const subjects = [...names.map((name) => subjectOf(action.kind, name)), ...accounts];
  if (subjects.length === 0 || (action.takesRole && !role)) {
    throw new Error(`${verb} takes ${action.takesRole ? 'a role and ' : ''}at least one ${action.kind.toLowerCase()}`);
  }
  const bindings = new Bindings(client, namespace);
  const where = namespace ? `in ${namespace}` : 'cluster-wide';
  if (action.adds && role) {
    if (await bindings.lacks(role))
      note(`warning: there is no ${role.kind} "${role.name}", so this grants nothing yet`);
    const added = await bindings.add(role, subjects);
    return print(
      added.length > 0
        ? `Gave ${role.name} to ${namesOf(added)} ${where}.`
        : `${role.name} was already given ${where}.`,
    );
  }
  let changed = false;
  for await (const { roleRef, subjects: removed } of bindings.remove(subjects, role)) {
    print(`Took ${roleRef.name} from ${namesOf(removed)} ${where}.`);
    changed = true;
  }
  if (!changed) throw new Error(`no binding ${role ? `of ${role.name} ` : ''}${where} names ${namesOf(subjects)}`);
});
