#!/usr/bin/env node
import { SIDECAR_FLAG } from '../config/choose.js';
import { describeError } from '../faults/fault.js';
import { didYouMean } from '../faults/suggest.js';
import { printable } from '../telemetry/terminal-text.js';
import { COMMANDS } from './commands.js';
import { wantsHelp } from './invocation.js';

async function main(args: string[]): Promise<number> {
  const [first = '--help', ...rest] = args.length === 0 && hasSettingsInEnvironment() ? ['serve'] : args;
  if (/^(--?help|-h|help)$/.test(first)) return (await import('./help.js')).run(rest);
  if (/^(--?version|version)$/.test(first)) return (await import('./version.js')).run();
  const name = first.startsWith('-') ? 'serve' : first;
  const topic = args.some((arg) => SIDECAR_FLAG.test(arg)) ? ['sidecar'] : [];
  if (name === 'serve' && wantsHelp(args)) return (await import('./help.js')).run(topic);
  if (name === 'serve' && args.some((arg) => /^--?version$/.test(arg))) return (await import('./version.js')).run();
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command)
    throw new Error(`unknown command "${name}"${didYouMean(name, Object.keys(COMMANDS)) || '; see postern --help'}`);
  return (await command.load()).run(first.startsWith('-') ? args : rest);
}

function hasSettingsInEnvironment(): boolean {
  return Object.keys(process.env).some((name) => name.startsWith('POSTERN_'));
}

/** Waits until what was printed has left, which `process.exit` alone does not. */
function exit(code: number): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
}

// A reader such as `head` may close the pipe early.
process.stdout.on('error', () => undefined);

main(process.argv.slice(2)).then(exit, (error: unknown) => {
  process.stderr.write(`postern: ${printable(describeError(error)).replaceAll('\n', '\npostern: ')}\n`);
  exit(1);
});
