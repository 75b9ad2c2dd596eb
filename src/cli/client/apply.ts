import { apply } from '../../client/apply.js';
import { clientCommand } from './command.js';
import { changeEach, FILE_FLAGS, readObjects } from './objects.js';

const help = `Creates the objects in files, or brings them up to date. What a file no longer says is removed from its
object, and what was set in another way stays.

Usage:
  postern apply -f policy.yaml [-n PROJECT] [--dry-run]`;

export const run = clientCommand(
  { name: 'apply', help, flags: FILE_FLAGS, words: [0, 0] },
  async ({ flags, connect }) => {
    if (!flags.filename) throw new Error('name a file or a folder with -f');
    const client = connect();
    const objects = await readObjects(client, flags.filename, flags.namespace);
    // A project must be there before what is in it.
    objects.sort((a, b) => Number(a.type.namespaced) - Number(b.type.namespaced));
    return changeEach(objects, flags['dry-run'], (wanted) => apply(client, wanted, flags['dry-run']));
  },
);
