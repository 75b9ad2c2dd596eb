import { ApiClient, ServerError } from '../../client/api-client.js';
import { type Connection, connectionOf, kubeconfigPaths } from '../../client/connection.js';
import { currentUser } from '../../client/identity.js';
import { SignInAttempt } from '../../client/sign-in.js';
import { readKubeconfig, withLogin, writeKubeconfig } from '../../files/kubeconfig.js';
import { clientCommand, note, print } from './command.js';
import { ask, openBrowser } from './terminal.js';

const help = `Signs in to Postern, and saves the token in a kubeconfig for postern, kubectl and oc.
SERVER is the access API, or a Postern that stands in front of a Kubernetes API. Default: the current context's.

Usage:
  postern login SERVER                  Ask for a password, or open a browser if no provider takes one
  postern login SERVER -u USER          Ask for the password, or read it from standard input
  postern login SERVER --web            Sign in with a browser
  postern login SERVER --token TOKEN    Use a token that you have; "-" reads it from standard input`;

const flags = {
  username: { value: 'USER', short: 'u', help: 'The user to sign in as.' },
  password: { value: 'PASSWORD', short: 'p', help: 'Their password. Others on this machine may see it here.' },
  web: { short: 'w', help: 'Sign in with a browser, which $BROWSER may name.' },
} as const;

interface Way {
  readonly username?: string;
  readonly password?: string;
  readonly web?: boolean;
}

async function obtainToken(connection: Connection, { username, password, web }: Way): Promise<string> {
  const attempt = web ? undefined : await SignInAttempt.start(connection, process.env, 'password');
  if (!attempt || !(await attempt.takesPasswords())) {
    if (username) throw new Error('no provider of this server takes a password. Use --web');
    return (await SignInAttempt.start(connection, process.env, 'browser')).inBrowser((url) => {
      note(`Sign in at this address:\n\n  ${url}\n`);
      openBrowser(url);
    });
  }
  if (!username && !process.stdin.isTTY)
    throw new Error('there is no terminal to ask at. Pass --username, --web or --token');
  const user = username ?? (await ask('Username: '));
  return attempt.withPassword(user, password ?? (await ask('Password: ', { hidden: true })));
}

export const run = clientCommand({ name: 'login', help, flags, words: [0, 1] }, async ({ words: [server], flags }) => {
  if ([flags.token, flags.web, flags.username ?? flags.password].filter(Boolean).length > 1) {
    throw new Error('choose one of --username, --web and --token');
  }
  const { cluster, namespace } = connectionOf({ ...flags, server: server ?? flags.server }, process.env);
  const given = flags.token === '-' ? await ask('Token: ', { hidden: true }) : flags.token;
  const token = given?.trim() ?? (await obtainToken({ cluster }, flags));
  const userName = await currentUser(new ApiClient({ cluster, token }, process.env)).then(
    ({ metadata }) => metadata.name,
    (error: unknown) => {
      throw error instanceof ServerError && error.status === 401 ? new Error('the token is not valid') : error;
    },
  );
  const [path] = kubeconfigPaths(flags, process.env);
  writeKubeconfig(path, withLogin(readKubeconfig(path), { cluster, userName, credentials: { token }, namespace }));
  print(`Signed in to ${cluster.server} as ${userName}. The token is in ${path}.`);
});
