import { pathOf } from '../../client/resources.js';
import { ServiceAccount } from '../../resources/kinds/core.js';
import { parseAccountUserName } from '../../resources/service-accounts.js';
import { parseDuration } from '../../settings/values.js';
import { clientCommand, print } from './command.js';

const help = `Prints a new token for a service account. It ends when its time is up, or when the account is deleted.
For one that does not expire, describe the account's token secret.

Usage:
  postern token ACCOUNT [-n PROJECT] [--duration 8h]
  postern token system:serviceaccount:PROJECT:ACCOUNT`;

const flags = {
  duration: { value: 'TIME', help: 'How long it lasts, such as 30m, 8h or 90d. At least 10m. Default: 1h.' },
  audience: { value: 'NAME', repeats: true, help: 'Whom it is for. Default: Postern itself.' },
} as const;

export const run = clientCommand({ name: 'token', help, flags, words: [1, 1] }, async ({ words, flags, connect }) => {
  const client = connect();
  const [word = ''] = words;
  const { namespace, name } = parseAccountUserName(word) ?? { namespace: client.namespace, name: word };
  const spec = {
    audiences: flags.audience,
    expirationSeconds: Math.ceil(parseDuration(flags.duration ?? '1h') / 1000),
  };
  const path = `${pathOf(ServiceAccount, namespace, name)}/token`;
  print((await client.send<{ status: { token: string } }>('POST', path, { spec })).status.token);
});
