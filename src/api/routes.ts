import { lazyImport } from '../files/lazy-import.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { createRoutes, type RouteContext, type Routes } from '../http/routes.js';
import { isAnonymous, type Principal } from '../rbac/principal.js';
import { actionOf, type ResourceRequest } from '../rbac/request.js';
import { discoveryDocuments } from './describe/discovery.js';
import { openApiDocument } from './describe/openapi.js';
import { dispatch, NO_SUCH_PATH, refusalOf } from './dispatch.js';
import type { ApiCall, Services } from './endpoint.js';
import { ENDPOINTS } from './endpoints.js';
import { failureOf } from './failure.js';
import { StatusError } from './status.js';
import { parseJson, readBody, readBytes } from './wire/body.js';

/** An AdmissionReview holds two objects. */
const MAX_REVIEW_MIB = 7;
const MAX_WARNINGS = 10;

const loadSccEndpoint = lazyImport(() => import('../admission/scc/endpoint.js'));
const loadSwagger = lazyImport(() => import('./describe/swagger.js'));

const DISCOVERY = discoveryDocuments(ENDPOINTS);

export function isApiPath(path: string): boolean {
  return /^\/(api|apis|version|openapi|admission\/scc)(\/|$)/.test(path);
}

export function apiRoutes(services: Services): Routes {
  const { store, policy, telemetry } = services;
  const answering =
    (answer: (context: RouteContext) => Promise<object>) =>
    async (context: RouteContext): Promise<Response> => {
      try {
        const result = await answer(context);
        return result instanceof Response ? result : Response.json(result);
      } catch (error) {
        const status = failureOf(error, context.env.call, telemetry);
        const challenge = status.code === 401 ? { 'www-authenticate': 'Bearer realm="openshift"' } : undefined;
        return Response.json(status, {
          status: status.code,
          headers: { ...challenge, ...Refusal.from(error).headers },
        });
      }
    };

  const admitPod = async ({ env, req }: RouteContext): Promise<object> => {
    const caller = await callerOf(services, env.call);
    if (isAnonymous(caller)) throw notSignedIn('no credential');
    const review = parseJson(await readBytes(req.raw, MAX_REVIEW_MIB));
    const { answerSccReview } = await loadSccEndpoint();
    return answerSccReview(review, caller, { store, telemetry, authorize: policy.authorize.bind(policy) });
  };

  const serve = async (context: RouteContext): Promise<object> => {
    const { method, path, url } = context.env.call;
    const query = new URLSearchParams(url.slice(path.length));
    const action = actionOf(method, path, query);
    const principal = await callerOf(services, context.env.call);
    const refusal = refusalOf(policy, principal, action);
    if (refusal && isAnonymous(principal)) throw notSignedIn(refusal.reason);
    if (!('path' in action)) return dispatch(callFor(services, context, principal, action, query), method);
    if (refusal) throw refusal;
    if (action.verb !== 'get' && action.verb !== 'head') throw new StatusError(405, `${method} is not allowed here`);
    return describe(action.path.replace(/\/$/, ''));
  };

  return createRoutes().post('/admission/scc', answering(admitPod)).all('*', answering(serve));
}

function notSignedIn(reason: string): Refusal {
  return new Refusal('not_signed_in', 'Unauthorized: sign in with "postern login" or "oc login"', reason);
}

async function callerOf({ store, identify }: Services, call: Call): Promise<Principal> {
  if (!store.fresh) await store.sync();
  return identify(call);
}

async function describe(path: string): Promise<object> {
  if (path === '/openapi/v2') {
    const bytes = (await loadSwagger()).swaggerDocument(ENDPOINTS);
    return new Response(bytes, { headers: { 'content-type': 'application/octet-stream' } });
  }
  const document = DISCOVERY.get(path) ?? openApiDocument(ENDPOINTS, path);
  if (!document) throw new StatusError(404, NO_SUCH_PATH);
  return document;
}

function callFor(
  services: Services,
  { env: { call, outgoing }, req }: RouteContext,
  principal: Principal,
  action: ResourceRequest,
  query: URLSearchParams,
): ApiCall {
  const { telemetry, policy } = services;
  // If RBAC refuses a call from the start, it gets no further unless it concerns only the caller.
  const selfService = !policy.authorize(principal, action).allowed;
  const warnings = new Set<string>();
  let body: Promise<unknown> | undefined;
  const recheck = async (): Promise<Principal> => {
    const current = await callerOf(services, { ...call, recheck: 'idle' });
    const refusal = refusalOf(policy, current, action);
    if (refusal && !selfService) throw refusal;
    return current;
  };
  return {
    ...services,
    http: call,
    request: req.raw,
    query,
    action,
    principal,
    body: () => {
      // A caller could hold the body back until after their right or token has been taken away.
      body ??= readBody(req.raw).then((value) => recheck().then(() => value));
      return body;
    },
    warn: (text) => {
      if (warnings.size === MAX_WARNINGS || outgoing.headersSent) return;
      warnings.add(`299 - ${JSON.stringify(text.slice(0, 256).replace(/[^ -~]/g, '?'))}`);
      outgoing.setHeader('warning', [...warnings]);
    },
    audit: (event, reason, details) => {
      const { id: requestId, user, impersonatedUser, address } = call;
      telemetry.audit({ ...details, event, reason, requestId, user, impersonatedUser, address });
    },
    recheck,
    failure: (error) => failureOf(error, call, telemetry),
  };
}
