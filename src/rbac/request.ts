import type { PathAction, ResourceAction } from './action.js';

export interface ResourceRequest extends ResourceAction {
  readonly group: string;
  readonly version: string;
}

const VERBS = new Map([
  ['GET', 'get'],
  ['HEAD', 'get'],
  ['POST', 'create'],
  ['PUT', 'update'],
  ['PATCH', 'patch'],
  ['DELETE', 'delete'],
]);

/**
 * What a request to a Kubernetes-style API asks for, read as the API server reads it.
 * @param rawPath As it was sent. Like the API server, this decodes it before it splits it.
 */
export function actionOf(
  method: string,
  rawPath: string,
  query: string | URLSearchParams,
): ResourceRequest | PathAction {
  const path = percentDecode(rawPath);
  const [prefix, ...parts] = path.replace(/^\/+/, '').split('/');
  while (parts.at(-1) === '') parts.pop();
  const group = prefix === 'apis' ? parts.shift() : '';
  const version = parts.shift();
  if ((prefix !== 'api' && prefix !== 'apis') || group === undefined || version === undefined || parts.length === 0) {
    return { verb: method.toLowerCase(), path };
  }

  const verbInPath = parts.length > 1 && (parts[0] === 'watch' || parts[0] === 'proxy') ? parts.shift() : undefined;
  // A namespace or a project counts as being inside itself, so that a local binding can reach it.
  const inProject = parts[0] === 'projects' && group === 'project.openshift.io';
  const namespace = parts[0] === 'namespaces' || inProject ? parts[1] : undefined;
  if (parts[0] === 'namespaces' && parts.length > 2 && parts[2] !== 'status' && parts[2] !== 'finalize') {
    parts.splice(0, 2);
  }
  const [resource = '', name, subresource] = parts;
  const verb = verbInPath ?? VERBS.get(method) ?? '';
  const request = { verb, group, version, namespace, resource, name };
  if (name) return verb === 'proxy' ? request : { ...request, subresource };
  if (verb === 'delete') return { ...request, verb: 'deletecollection' };
  if (verb !== 'get') return request;

  const parameters = new URLSearchParams(query);
  const watches = !['false', '0'].includes(parameters.get('watch')?.toLowerCase() ?? 'false');
  return { ...request, verb: watches ? 'watch' : 'list', name: selectedName(parameters.get('fieldSelector') ?? '') };
}

/** The one name that a field selector admits. One with an escape is not read, which only asks for more rights. */
function selectedName(selector: string): string | undefined {
  return selector.includes('\\') ? undefined : /(?:^|,)metadata\.name==?([^,=/%]+)(?:,|$)/.exec(selector)?.[1];
}

/** Unlike `decodeURIComponent`, it leaves a broken escape as it is. */
export function percentDecode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}
