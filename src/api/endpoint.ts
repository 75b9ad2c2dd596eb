import type { z } from 'zod';
import type { WebhookChain } from '../admission/webhooks/chain.js';
import type { Call } from '../http/call.js';
import type { Explanation, Question } from '../proxy/explain.js';
import type { Policy } from '../rbac/policy.js';
import type { Principal } from '../rbac/principal.js';
import type { ResourceRequest } from '../rbac/request.js';
import type { Store } from '../store/store.js';
import type { AuditEvent, Telemetry } from '../telemetry/telemetry.js';
import type { CertificateAuthority } from './ca/authority.js';
import type { History } from './rest/history.js';
import type { KindName, StatusError } from './status.js';

interface TokenHolder {
  readonly principal: Principal;
  readonly audiences?: readonly string[];
}

/** What the API needs from the rest of Postern. */
export interface Services {
  readonly store: Store;
  readonly policy: Policy;
  readonly telemetry: Telemetry;
  readonly history: History;
  readonly ca: CertificateAuthority;
  /** Aborted when Postern begins to stop. */
  readonly stopping: AbortSignal;
  readonly publicUrl: string;
  readonly webhooks: WebhookChain;
  /** The effective caller, who may be anonymous. Throws a `Refusal` for a bad credential or impersonation. */
  identify(call: Call): Promise<Principal>;
  /** Who holds a bearer token, or why nobody does. */
  reviewToken(call: Call, token: string, audiences: readonly string[]): Promise<TokenHolder | { reason: string }>;
  /** Why the proxy would pass a request or refuse it. */
  explain(question: Question): Promise<Explanation>;
}

/** One request for a resource, from a caller who is known. */
export interface ApiCall extends Services {
  readonly http: Call;
  readonly request: Request;
  readonly query: URLSearchParams;
  readonly action: ResourceRequest;
  /** After any impersonation. */
  readonly principal: Principal;
  /** The body as plain data. It is read once, and the caller is checked again when it is all there. */
  body(): Promise<unknown>;
  /** Adds a `Warning` header, which clients print. */
  warn(text: string): void;
  /** Records an event with the request's id and both of its identities. */
  audit(event: AuditEvent['event'], reason: string, details?: object): void;
  /** Authenticates and authorizes the request once more, and gives the caller as they are now. Throws if that fails. */
  recheck(): Promise<Principal>;
  /** Records why the request failed, and words that for the caller. */
  failure(error: unknown): StatusError;
}

export type Verb = 'create' | 'delete' | 'deletecollection' | 'get' | 'list' | 'patch' | 'update' | 'watch';

/** What it returns is sent as JSON, unless it is a `Response`. */
export type Handler = (call: ApiCall) => Promise<object>;

/** One row of the API's table. Routing, discovery and OpenAPI all come from these. */
export interface Endpoint extends KindName {
  readonly namespaced: boolean;
  readonly shortNames?: readonly string[];
  readonly schema: z.ZodType;
  /** The last segment of the path, and the API version of what is sent there. */
  readonly subresource?: { readonly name: string; readonly apiVersion: string };
  readonly handlers: Readonly<Partial<Record<Verb, Handler>>>;
  /** Whether a call that RBAC refuses concerns only the caller, and may go on. */
  isSelfService?(call: ApiCall): Promise<boolean>;
}
