import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { statusBody } from '../../http/refusal.js';
import { isReservedProjectName } from '../../projects/dedicated.js';
import {
  createNamespace,
  DESCRIPTION,
  DISPLAY_NAME,
  deleteNamespace,
  REQUESTER,
  requestProject,
} from '../../projects/projects.js';
import { envelope, type Kind, optional } from '../../resources/kind.js';
import { Namespace } from '../../resources/kinds/core.js';
import { dnsLabel } from '../../resources/names.js';
import type { ApiCall, Endpoint } from '../endpoint.js';
import { admit } from '../rest/admit.js';
import { isDryRun } from '../rest/commit.js';
import { objectIn } from '../rest/input.js';
import type { Served } from '../rest/served.js';
import { create, created } from '../rest/write.js';
import { forbidden, invalid } from '../status.js';
import { Age, Name } from '../wire/table.js';

const apiVersion = 'project.openshift.io/v1';

/** Up to this many of a caller's projects are fetched by name, which is quicker than to pass over all the others. */
const FEW_PROJECTS = 200;

const Status = (): string => 'Active';

export const namespaces: Served<Namespace> = {
  kind: Namespace,
  verbs: ['create', 'delete', 'get', 'list', 'patch', 'update', 'watch'],
  columns: { Name, Status, Age },
  // Deleting one is a single transaction, so none is ever seen terminating.
  present: (_, namespace) => ({ ...namespace, status: { phase: Status() } }),
  storage: { create: createNamespace, delete: (writer, { metadata }) => deleteNamespace(writer, metadata.name) },
};

const Project: Kind<Namespace> = { ...Namespace, apiVersion, kind: 'Project', plural: 'projects', shortNames: [] };

/** Labels and other annotations steer admission, so a project's own admins may not touch them. */
function reservedParts({ metadata: { labels, annotations } }: Namespace): object {
  return { labels, annotations: { ...annotations, [DISPLAY_NAME]: '', [DESCRIPTION]: '' } };
}

export const projects: Served<Namespace> = {
  ...namespaces,
  kind: Project,
  viewOf: Namespace,
  columns: { Name, 'Display Name': ({ metadata }) => metadata.annotations?.[DISPLAY_NAME], Status },
  visible: ({ policy, principal }, { metadata }) => policy.sees(principal, metadata.name),
  visibleNames: ({ policy, principal }) => policy.fewProjectsSeenBy(principal, FEW_PROJECTS),
  check(_, project, stored) {
    if (!stored || isDeepStrictEqual(reservedParts(project), reservedParts(stored))) return;
    const message = `only the annotations ${DISPLAY_NAME} and ${DESCRIPTION} may change; update the namespace instead`;
    throw invalid(Project, project.metadata.name, [{ path: ['metadata'], message }]);
  },
};

const text = optional(z.string().max(4096, 'must be at most 4096 characters'));
const request = z.strictObject({ ...envelope(dnsLabel), displayName: text, description: text });
const ProjectRequest: Kind<z.output<typeof request>> = {
  apiVersion,
  kind: 'ProjectRequest',
  plural: 'projectrequests',
  namespaced: false,
  schema: request,
};

async function grantRequest(call: ApiCall): Promise<Response> {
  const input = objectIn(await call.body(), ProjectRequest);
  const { metadata, displayName, description } = await admit(call, { kind: ProjectRequest }, input, isDryRun(call));
  const { name } = metadata;
  if (isReservedProjectName(name)) throw forbidden(Project, name, 'that name is reserved; choose another');
  const requester = call.principal.name;
  const requested: Served<Namespace> = {
    ...projects,
    storage: { create: (writer, admitted) => requestProject(writer, admitted, requester) },
  };
  const annotations = { [DISPLAY_NAME]: displayName ?? '', [DESCRIPTION]: description ?? '', [REQUESTER]: requester };
  return created(await create(call, requested, { metadata: { name, annotations } }));
}

/** Listing these is how a client asks whether it may request a project. */
export const projectRequests: Endpoint = {
  ...ProjectRequest,
  handlers: {
    create: grantRequest,
    async list({ policy, principal, action }) {
      if (policy.authorize(principal, { ...action, verb: 'create' }).allowed) return statusBody();
      throw forbidden(ProjectRequest, '', 'You may not request a new project via this API.');
    },
  },
};
