import { FLAGS } from '../config/flags.js';
import { COMMANDS } from './commands.js';

export function columns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

export async function run([name = '']: string[] = []): Promise<number> {
  if (name !== 'serve' && Object.hasOwn(COMMANDS, name)) return (await COMMANDS[name]?.load())?.run(['--help']) ?? 1;
  const flags = Object.entries(FLAGS).map(
    ([flag, { value = '', repeats, help }]) => [`--${flag} ${value}${repeats ? ' …' : ''}`, help] as const,
  );
  console.log(`Postern signs people in, and tells the app behind it who is calling.

Usage:
  postern --upstream http://127.0.0.1:8080 --htpasswd-file users.htpasswd
  postern --config postern.yaml
  postern COMMAND [--help]

Commands:
${columns(Object.entries(COMMANDS).map(([command, { summary }]) => [command, summary]))}

Flags:
${columns([...flags, ['--help', 'Show this text.'], ['--version', 'Show the version.']])}

A flag marked … may be repeated. Each flag is also an environment variable: --public-url is POSTERN_PUBLIC_URL.
Flags win over the environment, and the environment over the config file.`);
  return 0;
}
