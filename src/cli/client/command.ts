import { parseArgs } from 'node:util';
import { ApiClient } from '../../client/api-client.js';
import type { ConnectionFlags } from '../../client/connection.js';
import { aligned } from '../../client/printing.js';
import { describeError } from '../../faults/fault.js';
import { didYouMean } from '../../faults/suggest.js';
import { printable, printableLine } from '../../telemetry/terminal-text.js';
import { withHelp } from '../invocation.js';

interface Flag {
  readonly help: string;
  /** What the flag's value stands for. A flag with none is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly repeats?: true;
}
type Flags = Readonly<Record<string, Flag>>;

type Values<F extends Flags> = ConnectionFlags & {
  readonly [Name in keyof F]?: F[Name] extends { repeats: true }
    ? string[]
    : F[Name] extends { value: string }
      ? string
      : boolean;
};

const CONNECTION_FLAGS = {
  namespace: { value: 'PROJECT', short: 'n', help: 'The project. Default: the context\'s, or "default".' },
  kubeconfig: { value: 'FILE', help: 'Default: $KUBECONFIG, or ~/.kube/config.' },
  context: { value: 'NAME', help: 'A context of the kubeconfig. Default: the current one.' },
  server: { value: 'URL', help: "The address of the access API. Default: the context's." },
  'certificate-authority': { value: 'FILE', help: "The CA of the server's certificate." },
  token: { value: 'TOKEN', help: "A bearer token, in place of the context's credentials." },
  as: { value: 'USER', help: 'Impersonate this user.' },
} as const satisfies Flags;

export interface Usage<F extends Flags> {
  readonly name: string;
  /** The text of --help, up to the flags. */
  readonly help: string;
  readonly flags: F;
  /** The fewest and the most words that it takes beside flags. */
  readonly words: readonly [number, number];
}

interface Given<F extends Flags> {
  readonly words: string[];
  readonly flags: Values<F>;
  /** Reads the kubeconfig. */
  connect(): ApiClient;
}

export function print(text: string): void {
  console.log(printable(text));
}

/** For what is not the command's result, so that a pipe gets only that. */
export function note(text: string): void {
  console.error(printable(text));
}

/** A command that calls the access API. An action fails by throwing, or by returning false. */
export function clientCommand<const F extends Flags>(
  usage: Usage<F>,
  action: (given: Given<F>) => Promise<unknown>,
): (args: string[]) => Promise<number> {
  const known: Flags = { ...usage.flags, ...CONNECTION_FLAGS };
  const help = `${usage.help}\n\nFlags:\n${aligned(Object.entries(known).map(flagHelp))}`;
  return withHelp(help, async (args) => {
    const { values, positionals: words } = parse(args, known, usage.name);
    const [fewest, most] = usage.words;
    if (words.length < fewest || words.length > most) {
      throw new Error(`too ${words.length < fewest ? 'few' : 'many'} arguments; see postern ${usage.name} --help`);
    }
    const flags = values as Values<F>;
    const connect = (): ApiClient =>
      ApiClient.from(flags, process.env, (text) => note(`warning: ${printableLine(text)}`));
    return (await action({ words, flags, connect })) === false ? 1 : 0;
  });
}

function flagHelp([name, { short, value, repeats, help }]: [string, Flag]): [string, string] {
  return [[short ? `  -${short},` : '     ', `--${name}`, value, repeats && '…'].filter(Boolean).join(' '), help];
}

function parse(args: string[], known: Flags, command: string): { values: object; positionals: string[] } {
  const options = Object.fromEntries(
    Object.entries(known).map(([name, { value, short, repeats = false }]) => [
      name,
      { type: value ? ('string' as const) : ('boolean' as const), multiple: repeats, ...(short && { short }) },
    ]),
  );
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const [, dashes, unknown] = /^Unknown option '(-+)(.*?)'/.exec(describeError(error)) ?? [];
    if (!unknown) throw error;
    const hint = dashes === '--' ? didYouMean(unknown, Object.keys(known)) : '';
    throw new Error(`unknown flag ${dashes}${unknown}${hint || `; see postern ${command} --help`}`);
  }
}
