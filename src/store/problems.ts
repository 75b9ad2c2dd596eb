import { Outage } from '../faults/outage.js';

/** A failure of the store whose cause is known, and which no retry mends until an operator acts. */
export class StoreProblem extends Error {
  /** @param summary Names no host, path or user, since the readiness probe shows it to anyone. */
  constructor(
    readonly summary: string,
    evidence: string,
    advice: string,
  ) {
    super(`${evidence}, so ${summary}. ${advice}`);
  }
}

export class StoreDamaged extends StoreProblem {
  constructor(evidence: string) {
    super('the store is damaged', evidence, 'Restore it from a backup');
  }
}

export function readOnly(evidence: string, advice: string): StoreProblem {
  return new StoreProblem('the store is read-only', evidence, advice);
}

export function incomplete(evidence: string): StoreProblem {
  const advice = 'Restore it from a backup, or wait for the restore that is under way';
  return new StoreProblem("the store's tables are missing or incomplete", evidence, advice);
}

export function storeOutage(cause: unknown): Outage {
  return new Outage('the store', cause);
}

/** The known cause of a failure of the store, if it has one. */
export function problemOf(error: unknown): StoreProblem | undefined {
  const cause = error instanceof Outage ? error.cause : error;
  return cause instanceof StoreProblem ? cause : undefined;
}
