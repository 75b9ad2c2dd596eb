import type { Command } from './invocation.js';

/** Each is loaded only when it is run. */
export const COMMANDS: Readonly<Record<string, { readonly summary: string; load(): Promise<Command> }>> = {
  serve: { summary: 'Run Postern. This is the default command.', load: () => import('./serve.js') },
  demo: {
    summary: 'Run Postern in front of a sample app, with a user to sign in as.',
    load: () => import('./demo.js'),
  },
  check: { summary: 'Report every fault in a config, with its file and line.', load: () => import('./check.js') },
  export: {
    summary: 'Back up a store, while it is in use.',
    load: async () => (await import('./backup.js')).exportCommand,
  },
  import: {
    summary: 'Restore a backup, or move it to another store.',
    load: async () => (await import('./backup.js')).importCommand,
  },
  explain: { summary: 'Say why a request would be allowed or refused.', load: () => import('./explain.js') },
  scc: { summary: 'Check pods against security context constraints.', load: () => import('./scc.js') },
  login: { summary: 'Sign in, and save the token in a kubeconfig.', load: () => import('./client/login.js') },
  whoami: { summary: 'Print the user that the server takes you for.', load: () => import('./client/whoami.js') },
  get: { summary: 'List objects, or print them whole.', load: () => import('./client/get.js') },
  describe: { summary: 'Show objects for reading, with their events.', load: () => import('./client/describe.js') },
  apply: { summary: 'Create or update the objects in files.', load: () => import('./client/apply.js') },
  delete: { summary: 'Delete objects.', load: () => import('./client/delete.js') },
  policy: { summary: 'Give and take roles, and ask who can do something.', load: () => import('./client/policy.js') },
  token: { summary: 'Print a new token for a service account.', load: () => import('./client/token.js') },
  certificate: { summary: 'Print a kubeconfig for a system user.', load: () => import('./client/certificate.js') },
  'sign-out': { summary: "End all of a user's sessions and tokens.", load: () => import('./client/sign-out.js') },
};
