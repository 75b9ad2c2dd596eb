import { z } from 'zod';
import { listOf } from '../../../resources/kind.js';
import { caBundle } from '../../../settings/ca-bundle.js';
import { optionalReference } from '../../../settings/references.js';
import { allowAnyone, appFields, unlessBlank } from '../oauth-app.js';

const name = z.string().toLowerCase();

const hostname = name
  .refine(
    (host) => /^[^\s/@?#\\]+$/.test(host) && URL.canParse(`https://${host}`),
    'must be a host name, with no scheme or path',
  )
  .refine(
    (host) => !/(^|\.)github\.com\.?(:\d+)?$/.test(host),
    'is for GitHub Enterprise; leave it out for github.com',
  );

export const githubSettings = z
  .strictObject({
    ...appFields,
    organizations: listOf(name.regex(/^[^\s/]+$/, "must be an organization's name as in its URL")).describe(
      'Admit the members of these organizations.',
    ),
    teams: listOf(name.regex(/^[^\s/]+\/[^\s/]+$/, "must be organization/team, as in the team's URL")).describe(
      'Admit the members of these teams, each as organization/team.',
    ),
    hostname: unlessBlank(hostname).describe('The host of GitHub Enterprise. Default: github.com.'),
    ca: optionalReference(caBundle('pinnable-server')).describe(
      "The CA of that host's certificate. Default: the public CAs.",
    ),
    allowAnyone,
  })
  .refine(({ organizations, teams }) => organizations.length === 0 || teams.length === 0, {
    path: ['teams'],
    message: 'give organizations or teams, not both',
  });
export type GitHubSettings = z.output<typeof githubSettings>;
