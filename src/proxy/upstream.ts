import type { ServerResponse } from 'node:http';
import type { Caller } from '../authn/authenticator.js';
import type { Impersonate } from '../authn/impersonation.js';
import type { Call } from '../http/call.js';
import type { Eventually, Refusal } from '../http/refusal.js';
import type { PathPrefix } from './target.js';

/** Nothing means that the caller may pass. */
export type Check = (caller: Caller, call: Call) => Eventually<Refusal | undefined>;

export interface Rule {
  readonly path: PathPrefix;
  /** Absent: all of them. */
  readonly methods?: ReadonlySet<string>;
  /** Overrides the upstream's, in milliseconds. */
  readonly timeout?: number;
  readonly check: Check;
}

/** A request that has passed every step but the last. */
export interface Admission {
  readonly call: Call;
  readonly caller: Caller;
  readonly upstream: Upstream;
  readonly rule: Rule;
  /** The headers that say who is calling: names and values, in turn. */
  readonly identity: readonly string[];
}

/** What `forward` tells the server as a reply unfolds. */
export interface Progress {
  /** Nothing was sent to the client, which is owed this refusal. */
  failed(call: Call, response: ServerResponse, refusal: Refusal): void;
  /** The reply is a tunnel or a stream with no set length, so it may outlive the caller's right to it. */
  opened(admission: Admission, response: ServerResponse): void;
}

/** Something that Postern stands in front of. A plain app, a sidecar's app and a cluster differ only in these. */
export interface Upstream {
  /** For logs and metrics. */
  readonly name: string;
  /** A host name, or `*.` and a domain. Absent: any. */
  readonly host?: string;
  readonly path: PathPrefix;
  readonly rules: readonly Rule[];
  /** Other sites whose pages may open a WebSocket with a visitor's cookie. */
  readonly allowedOrigins: readonly string[];
  /** Forward-auth cannot stand in for `forward`. */
  readonly proxiedOnly?: boolean;
  readonly impersonate: Impersonate;
  identityHeaders(caller: Caller, call: Call): Eventually<readonly string[] | Refusal>;
  forward(admission: Admission, response: ServerResponse, progress: Progress): void;
  /** Lets requests under way finish. */
  close(): Promise<void>;
}
