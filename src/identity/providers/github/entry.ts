import { z } from 'zod';
import { entryFields, type ProviderEntry } from '../../provider.js';
import { checkWhoMaySignIn } from '../oauth-app.js';
import { githubSettings } from './settings.js';

export const githubEntry = z
  .strictObject({ ...entryFields, type: z.literal('GitHub'), github: githubSettings })
  .superRefine(({ github: { organizations, teams, hostname, allowAnyone }, mappingMethod }, context) => {
    const limited = organizations.length + teams.length > 0;
    // The accounts of a GitHub Enterprise are those of its owner, not the world's.
    if (hostname && !limited) return;
    checkWhoMaySignIn(
      { block: 'github', limits: 'organizations or teams', limited, allowAnyone, mappingMethod },
      context,
    );
  })
  .transform(
    ({ github, ...entry }): ProviderEntry => ({
      ...entry,
      open: async (context) => new (await import('./provider.js')).GitHubProvider(github, context),
    }),
  );
