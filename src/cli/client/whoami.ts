import { currentUser } from '../../client/identity.js';
import { printableLine } from '../../telemetry/terminal-text.js';
import { clientCommand, print } from './command.js';

const help = `Prints the user that the server takes you for.

Usage:
  postern whoami [--groups | --show-token]`;

const flags = {
  groups: { help: 'Print your groups instead, one a line.' },
  'show-token': { short: 't', help: 'Print your token instead.' },
} as const;

export const run = clientCommand({ name: 'whoami', help, flags, words: [0, 0] }, async ({ flags, connect }) => {
  const client = connect();
  const { metadata, groups } = await currentUser(client);
  const names = flags.groups ? (groups ?? []) : [metadata.name];
  if (!flags['show-token']) return print(names.map(printableLine).join('\n'));
  if (!client.connection.token) throw new Error('this context signs in with a certificate, and has no token');
  print(client.connection.token);
});
