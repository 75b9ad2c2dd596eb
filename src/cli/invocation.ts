import type { Invocation } from '../config/arguments.js';

export interface Command {
  /** Handles `--help` itself, and returns the exit code. What it throws is printed as one message, with exit code 1. */
  run(args: string[]): Promise<number>;
}

export function invocationOf(args: readonly string[]): Invocation {
  return { args, env: process.env, cwd: process.cwd() };
}

export function wantsHelp(args: readonly string[]): boolean {
  return args.some((arg) => /^(--?help|-h)$/.test(arg));
}

/** A command that prints `help`, and does nothing else, if it is asked to. */
export function withHelp(help: string, run: Command['run']): Command['run'] {
  return async (args) => {
    if (!wantsHelp(args)) return run(args);
    console.log(help);
    return 0;
  };
}
