import { FLAGS } from '../config/flags.js';
import { NOT_FOR_SIDECARS, OWN_FLAGS, type SidecarFlag } from '../config/oauth-proxy/flags.js';
import { COMMANDS } from './commands.js';

function columns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

function rowsOf(flags: Readonly<Record<string, SidecarFlag>>): [string, string][] {
  return Object.entries(flags).map(([flag, { value = '', repeats, help, inert, default: usual }]) => [
    `--${flag} ${value}${repeats ? ' …' : ''}`,
    `${inert ? 'No effect. ' : ''}${help}${usual && usual !== 'false' ? ` Default: ${usual}.` : ''}`,
  ]);
}

function sidecarHelp(): number {
  const shared = Object.entries(FLAGS).filter(([flag]) => !OWN_FLAGS[flag] && !NOT_FOR_SIDECARS.includes(flag));
  console.log(`As a sidecar, Postern takes the arguments of openshift/oauth-proxy, and asks a cluster or a hub.

Usage:
  postern --provider=openshift --openshift-service-account=NAME --upstream=URL --cookie-secret-file=FILE …

Flags:
${columns(rowsOf({ ...OWN_FLAGS, ...Object.fromEntries(shared) }))}

A flag marked … may be repeated, and a switch is turned off with =false. Flags win over POSTERN_ variables, those
over oauth-proxy's OAUTH2_PROXY_ variables, and those over the file.`);
  return 0;
}

export async function run([name = '']: string[]): Promise<number> {
  if (name !== 'serve' && Object.hasOwn(COMMANDS, name)) return (await COMMANDS[name]?.load())?.run(['--help']) ?? 1;
  if (name === 'sidecar') return sidecarHelp();
  console.log(`Postern signs people in, and tells the app behind it who is calling.

Usage:
  postern --upstream http://127.0.0.1:8080 --htpasswd-file users.htpasswd
  postern --config postern.yaml
  postern --provider=openshift …    in place of oauth-proxy; see "postern help sidecar"
  postern COMMAND [--help]

Commands:
${columns(Object.entries(COMMANDS).map(([command, { summary }]) => [command, summary]))}

Flags:
${columns([...rowsOf(FLAGS), ['--help', 'Show this text.'], ['--version', 'Show the version.']])}

A flag marked … may be repeated. Each flag is also an environment variable: --public-url is POSTERN_PUBLIC_URL.
Flags win over the environment, and the environment over the config file.`);
  return 0;
}
