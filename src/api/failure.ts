import { AdmissionDenied } from '../admission/webhooks/write.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { recordRefusal } from '../session/refusals.js';
import { StoreError } from '../store/store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { StatusError } from './status.js';

const STORE_CODES: Readonly<Record<StoreError['code'], number>> = {
  'already-exists': 409,
  conflict: 409,
  'not-found': 404,
  'read-only': 403,
};

function statusOf(error: unknown): StatusError | undefined {
  if (error instanceof StatusError) return error;
  if (error instanceof AdmissionDenied) return new StatusError(error.status, error.message, undefined, error.reason);
  if (!(error instanceof StoreError)) return undefined;
  const reason = error.code === 'already-exists' ? 'AlreadyExists' : undefined;
  return new StatusError(STORE_CODES[error.code], error.message, undefined, reason);
}

/** Whatever was thrown, as a `Status` for the caller. Refusals and faults are recorded with their exact reason. */
export function failureOf(error: unknown, call: Call, telemetry: Telemetry): StatusError {
  const status = statusOf(error);
  if (!status) {
    const refusal = Refusal.from(error);
    recordRefusal(telemetry, call, refusal);
    return new StatusError(refusal.status, refusal.message);
  }
  if (status.code === 403 || error instanceof AdmissionDenied) {
    recordRefusal(telemetry, call, { ...new Refusal('forbidden', '', status.message), status: status.code });
  }
  return status;
}
