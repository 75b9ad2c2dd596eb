import { statusBody } from '../http/refusal.js';
import { apiGroupOf } from '../resources/kind.js';
import { type Problem, settingName } from '../settings/validate.js';

/** Clients choose what to do by a Status's reason. Where a code has several, this is the usual one. */
const REASONS: Readonly<Record<number, string>> = {
  400: 'BadRequest',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'NotFound',
  405: 'MethodNotAllowed',
  409: 'Conflict',
  410: 'Expired',
  413: 'RequestEntityTooLarge',
  415: 'UnsupportedMediaType',
  422: 'Invalid',
  429: 'TooManyRequests',
  500: 'InternalError',
  503: 'ServiceUnavailable',
};

/** An answer in the form of Kubernetes' `Status`. Its message is for the caller. */
export class StatusError extends Error {
  constructor(
    readonly code: number,
    message: string,
    readonly details?: object,
    readonly reason = REASONS[code],
  ) {
    super(message);
  }

  toJSON(): object {
    const { message, reason, details, code } = this;
    return statusBody({ message, reason, details, code });
  }
}

export interface KindName {
  readonly apiVersion: string;
  readonly kind: string;
  readonly plural: string;
}

/** Such as `users.user.openshift.io "alice"`. */
function titleOf(kind: KindName, name: string): string {
  return `${[kind.plural, apiGroupOf(kind)].filter(Boolean).join('.')} ${JSON.stringify(name)}`;
}

export function detailsOf(kind: KindName, name: string): object {
  return { name, group: apiGroupOf(kind) || undefined, kind: kind.plural };
}

export function notFound(kind: KindName, name: string): StatusError {
  return new StatusError(404, `${titleOf(kind, name)} not found`, detailsOf(kind, name));
}

export function alreadyExists(kind: KindName, name: string, manifest?: string): StatusError {
  const message = `${titleOf(kind, name)} already exists${manifest ? `; it comes from ${manifest}` : ''}`;
  return new StatusError(409, message, detailsOf(kind, name), 'AlreadyExists');
}

export function conflict(kind: KindName, name: string, cause: string): StatusError {
  const message = `Operation cannot be fulfilled on ${titleOf(kind, name)}: ${cause}`;
  return new StatusError(409, message, detailsOf(kind, name));
}

export function forbidden(kind: KindName, name: string, cause: string): StatusError {
  return new StatusError(403, `${titleOf(kind, name)} is forbidden: ${cause}`, detailsOf(kind, name));
}

const MAX_CAUSES = 20;

export function invalid(kind: KindName, name: string, problems: readonly Problem[]): StatusError {
  const causes = problems
    .slice(0, MAX_CAUSES)
    .map(({ path, message }) => ({ reason: 'FieldValueInvalid', field: settingName(path), message }));
  const faults = causes.map(({ field, message }) => `${field}: ${message}`).join('; ');
  const details = { ...detailsOf(kind, name), kind: kind.kind, causes };
  return new StatusError(422, `${kind.kind} ${JSON.stringify(name)} is invalid: ${faults}`, details);
}
