import { endOwnToken } from '../../client/identity.js';
import { pathOf } from '../../client/resources.js';
import { User } from '../../resources/kinds/users.js';
import { clientCommand, print } from './command.js';

const help = `Ends all of a user's browser sessions and tokens, everywhere, within a second. They can sign in again.
To keep them out, remove them at their identity provider first.

Usage:
  postern sign-out USER    For another user, it needs the right to create users/signout
  postern sign-out         End only the token of this command line, and remove it from the kubeconfig`;

export const run = clientCommand({ name: 'sign-out', help, flags: {}, words: [0, 1] }, async ({ words, connect }) => {
  const client = connect();
  const [user] = words;
  if (user === undefined) {
    await endOwnToken(client);
    return print(`Signed out of ${client.connection.cluster.server}.`);
  }
  const path = `${pathOf(User, undefined, user)}/signout`;
  const { status } = await client.send<{ status: { sessions: number; tokens: number } }>('POST', path, {});
  print(`Signed out ${user}. Sessions ended: ${status.sessions}. Tokens ended: ${status.tokens}.`);
});
