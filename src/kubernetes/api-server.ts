import { z } from 'zod';
import { ApiServer } from '../authority/remote/api-server.js';
import type { UpstreamSettings } from '../config/upstreams.js';

const RULES_PATH = '/apis/authorization.k8s.io/v1/selfsubjectrulesreviews';

const names = z.array(z.string()).nullish();
const reviewed = z.object({
  status: z.object({
    resourceRules: z.array(z.object({ verbs: names, resources: names })).nullish(),
    incomplete: z.boolean().optional(),
  }),
});

/** For Postern's own calls. No egress proxy: they take the same way as the requests that they are about. */
export function apiServerOf({ url, ca, kubernetes }: UpstreamSettings): ApiServer {
  return new ApiServer({ ...kubernetes, url: url?.origin ?? '', ca, env: {}, dependency: 'the cluster' });
}

/**
 * For `postern check --connect`. Throws unless the cluster accepts Postern's credential and lets it impersonate.
 * It reads rules, since an access review would have to name a user, and the role may list only some.
 */
export async function probeCluster(settings: UpstreamSettings): Promise<void> {
  const server = apiServerOf(settings);
  try {
    const body = {
      apiVersion: 'authorization.k8s.io/v1',
      kind: 'SelfSubjectRulesReview',
      spec: { namespace: 'default' },
    };
    const reply = await server.send(RULES_PATH, { body });
    if (reply.status === 401) throw new Error('the cluster does not accept the credential in the kubernetes block');
    const { status } = await server.read(reply, reviewed, "the review of Postern's own rights");
    const has = (list: z.output<typeof names>, name: string): boolean =>
      list?.some((each) => each === name || each === '*') ?? false;
    const may = status.resourceRules?.some(
      ({ verbs, resources }) => has(verbs, 'impersonate') && has(resources, 'users'),
    );
    // A cluster whose authorizer is a webhook cannot list all that it allows.
    if (!may && !status.incomplete)
      throw new Error("Postern's account may not impersonate users; grant it that on the cluster");
  } finally {
    await server.close();
  }
}
