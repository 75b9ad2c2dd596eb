import type { Invocation } from '../config/arguments.js';

export function invocationOf(args: readonly string[]): Invocation {
  return { args, env: process.env, cwd: process.cwd() };
}

export function wantsHelp(args: readonly string[]): boolean {
  return args.some((arg) => /^(--?help|-h)$/.test(arg));
}
