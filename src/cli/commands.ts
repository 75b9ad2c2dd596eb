export interface Command {
  /** Handles `--help` itself, and returns the exit code. What it throws is printed as one message, with exit code 1. */
  run(args: string[]): Promise<number>;
}

/** Each is loaded only when it is run. */
export const COMMANDS: Readonly<Record<string, { readonly summary: string; load(): Promise<Command> }>> = {
  serve: { summary: 'Run Postern. This is the default command.', load: () => import('./serve.js') },
  demo: {
    summary: 'Run Postern in front of a sample app, with a user to sign in as.',
    load: () => import('./demo.js'),
  },
  check: { summary: 'Report every fault in a config, with its file and line.', load: () => import('./check.js') },
  scc: { summary: 'Check pods against security context constraints.', load: () => import('./scc.js') },
};
