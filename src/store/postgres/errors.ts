import type { Outage } from '../../faults/outage.js';
import { incomplete, readOnly, StoreDamaged, StoreProblem, storeOutage } from '../problems.js';

export function lacksRights(evidence: string): StoreProblem {
  return new StoreProblem('Postern lacks rights in the store', evidence, 'Grant them to its role');
}

function missing(evidence: string): StoreProblem {
  return new StoreProblem('the store is missing', evidence, 'Check the URL, or create or restore the database');
}

/** By SQLSTATE. See "PostgreSQL Error Codes", appendix A of its manual. */
const PROBLEMS = new Map<string, (message: string) => StoreProblem>([
  ['25006', (message) => readOnly(message, 'Use a primary that takes writes')],
  ['3D000', missing],
  ['42501', lacksRights],
  ['42P01', incomplete],
  ['58P01', (message) => new StoreDamaged(message)],
  ['XX001', (message) => new StoreDamaged(message)],
  ['XX002', (message) => new StoreDamaged(message)],
]);

export function outageOf(error: unknown): Outage {
  if (String(error).includes('client password must be')) {
    return storeOutage('it asks for a password: give one in PGPASSWORD, or in the URL');
  }
  const { code = '', message = '' } = error as { code?: string; message?: string };
  return storeOutage(PROBLEMS.get(code)?.(message) ?? error);
}
