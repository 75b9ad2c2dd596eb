import { aligned } from '../client/printing.js';
import { type Explanation, type Question, question } from '../proxy/explain.js';
import { validate } from '../settings/validate.js';
import { clientCommand, print } from './client/command.js';

const help = `Prints the rule, bindings and roles that decide a request to an app, or what is missing. Nothing is sent to the app.
The exit code is 0 only if the request would be allowed.

Usage:
  postern explain --user USER METHOD URL                  Ask the server of your kubeconfig
  postern explain --user USER METHOD URL --config FILE    Use a config and its manifests alone

The URL may be just a path.`;

const flags = {
  user: { value: 'USER', help: 'Who makes the request. A visitor who is not signed in is system:anonymous.' },
  group: { value: 'GROUP', repeats: true, help: 'Suppose that they are also in this group.' },
  email: { value: 'ADDRESS', help: 'Suppose that this is their verified address.' },
  scope: { value: 'SCOPE', repeats: true, help: 'Suppose that they use a token with this scope.' },
  config: { value: 'FILE', help: 'Ask no server, and leave its store alone.' },
} as const;

const ARGUMENTS: Readonly<Record<string, string>> = { user: '--user', scopes: '--scope', method: 'METHOD', url: 'URL' };

export const run = clientCommand({ name: 'explain', help, flags, words: [2, 2] }, async ({ words, flags, connect }) => {
  const { user = '', group: groups, email, scope: scopes, config } = flags;
  const [method, url] = words;
  const asked = validate(question, { user, groups, email, scopes, method, url });
  if (asked.problems) {
    throw new Error(asked.problems.map(({ path, message }) => `${ARGUMENTS[String(path[0])]} ${message}`).join('\n'));
  }
  const spec = asked.value;
  const { allowed, code, findings } =
    config === undefined
      ? (await connect().send<{ status: Explanation }>('POST', '/apis/postern.io/v1/explanations', { spec })).status
      : await fromConfig(spec, config);

  print(`${allowed ? 'Allowed' : `Refused (${code})`}: ${spec.method} ${url}\n\n${aligned(findings)}`);
  if (config !== undefined)
    print('\nFrom the config alone: groups from providers and objects made at run time are not counted.');
  return allowed;
});

async function fromConfig(asked: Question, file: string): Promise<Explanation> {
  const { loadOfflineConfig } = await import('./offline-config.js');
  const { explainFromConfig } = await import('../server/local/explain.js');
  return explainFromConfig(asked, await loadOfflineConfig(file));
}
