import type { Principal } from '../../rbac/principal.js';
import type { Kind } from '../../resources/kind.js';

/** A write to the access API that has been authorized, and not yet stored. */
export interface Write {
  readonly operation: 'CREATE' | 'UPDATE' | 'DELETE';
  readonly kind: Pick<Kind, 'apiVersion' | 'kind' | 'plural' | 'namespaced'>;
  readonly name: string;
  readonly namespace?: string;
  readonly object?: object;
  readonly oldObject?: object;
  readonly principal: Principal;
  readonly dryRun?: boolean;
  /** Takes a webhook's warning to the client. */
  warn?(text: string): void;
}

/** A write that a webhook refused, or that needed a webhook which failed. */
export class AdmissionDenied extends Error {
  /** @param reason The `reason` of a Kubernetes Status. */
  constructor(
    readonly status: number,
    message: string,
    readonly reason?: string,
  ) {
    super(message);
  }
}

export function groupAndVersion({ apiVersion }: Write['kind']): { group: string; version: string } {
  const [version = '', group = ''] = apiVersion.split('/').reverse();
  return { group, version };
}
