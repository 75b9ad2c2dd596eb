import type { ApiClient } from '../../client/api-client.js';
import type { Wanted } from '../../client/apply.js';
import { discover, pathOf, selectionOf } from '../../client/resources.js';
import { clientCommand } from './command.js';
import { changeEach, FILE_FLAGS, readObjects } from './objects.js';

const help = `Deletes objects. Deleting a project deletes all that is in it.

Usage:
  postern delete KIND NAME…
  postern delete KIND/NAME
  postern delete -f policy.yaml`;

async function named(client: ApiClient, words: readonly string[]): Promise<Wanted[]> {
  const [type, names] = selectionOf(await discover(client), words);
  if (names.length === 0) throw new Error(`name the ${type.plural} to delete`);
  return names.map((name) => ({ type, object: { apiVersion: type.apiVersion, kind: type.kind, metadata: { name } } }));
}

export const run = clientCommand({ name: 'delete', help, flags: FILE_FLAGS, words: [0, Infinity] }, async (given) => {
  const { filename, namespace, 'dry-run': dryRun } = given.flags;
  if (given.words.length > 0 === Boolean(filename)) throw new Error('give either a kind and names, or files with -f');
  const client = given.connect();
  const objects = filename ? await readObjects(client, filename, namespace) : await named(client, given.words);
  // A project goes last, or what is in it would no longer be found.
  objects.sort((a, b) => Number(b.type.namespaced) - Number(a.type.namespaced));
  return changeEach(objects, dryRun, async ({ type, object: { metadata } }) => {
    const path = pathOf(type, metadata.namespace || client.namespace, metadata.name);
    await client.send('DELETE', dryRun ? `${path}?dryRun=All` : path);
    return 'deleted';
  });
});
