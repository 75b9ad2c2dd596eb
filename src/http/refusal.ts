import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';

/** Codes are stable: clients and log queries may depend on them. */
const STATUS = {
  bad_request: 400,
  not_signed_in: 401,
  invalid_credential: 401,
  forbidden: 403,
  sign_in_refused: 403,
  not_found: 404,
  too_large: 413,
  throttled: 429,
  internal_error: 500,
  not_implemented: 501,
  bad_gateway: 502,
  unavailable: 503,
  gateway_timeout: 504,
} as const;

export type RefusalCode = keyof typeof STATUS;

/** Why a request goes no further. The pipeline returns one; routes and providers may throw one. */
export class Refusal {
  readonly status: number;

  /**
   * @param message For the user: what happened, and what to do next.
   * @param reason For the log alone: the exact cause. It holds no secret.
   */
  constructor(
    readonly code: RefusalCode,
    readonly message: string,
    readonly reason: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    this.status = STATUS[code];
  }

  /** Whatever was thrown, as a refusal: no error lets a request through. */
  static from(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    if (error instanceof Outage) {
      const message = `Postern cannot reach ${error.dependency} right now. Try again in a moment.`;
      return new Refusal('unavailable', message, describeError(error), { 'retry-after': '5' });
    }
    const reason = error instanceof Error && error.stack ? error.stack : String(error);
    return new Refusal(
      'internal_error',
      'Something went wrong in Postern. Give your administrator the request id.',
      reason,
    );
  }
}

/** Kubernetes' `Status`: a failure if it is given one, and otherwise a success. */
export function statusBody(failure?: { message: string; reason?: string; details?: object; code: number }): object {
  return { kind: 'Status', apiVersion: 'v1', metadata: {}, status: failure ? 'Failure' : 'Success', ...failure };
}

/** A value that a warm cache gives at once, and a cold one later. It spares the usual request a turn of the loop. */
export type Eventually<T> = T | Promise<T>;

export function after<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Goes on to `next` unless `step` refused. */
export function unlessRefused<T, U>(
  step: Eventually<T | Refusal>,
  next: (value: T) => Eventually<U | Refusal>,
): Eventually<U | Refusal> {
  if (step instanceof Promise) return step.then((value) => unlessRefused(value, next));
  return step instanceof Refusal ? step : next(step);
}
