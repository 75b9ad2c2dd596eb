import type { Logger } from 'pino';

/** Something that a security review would ask about. It never holds a token, cookie or password. */
export interface AuditEvent {
  readonly event: 'sign-in' | 'sign-out' | 'refusal' | 'token' | 'impersonation' | 'policy-change';
  readonly reason: string;
  readonly requestId?: string;
  /** Who authenticated. */
  readonly user?: string;
  /** Whom they acted as. */
  readonly impersonatedUser?: string;
  readonly [detail: string]: unknown;
}

/** Every label comes from the config or from a fixed list, so the number of series is bounded. */
export interface Metrics {
  request(upstream: string, status: number, seconds: number): void;
  signIn(provider: string, result: 'success' | 'refused' | 'throttled' | 'unavailable'): void;
  decision(result: 'allowed' | 'refused'): void;
  cache(name: string, hit: boolean): void;
  upstreamError(upstream: string, kind: 'unreachable' | 'timeout' | 'cut'): void;
}

export interface Telemetry {
  readonly log: Logger;
  /** Present only when something listens for metrics. */
  readonly metrics?: Metrics;
  audit(event: AuditEvent): void;
}

export function createTelemetry(log: Logger, metrics?: Metrics): Telemetry {
  // The audit trail is kept whatever the level of the other logs.
  const trail = log.child({ audit: true }, { level: log.level === 'silent' ? 'silent' : 'info' });
  return { log, metrics, audit: (event) => trail.info(event, event.event) };
}
