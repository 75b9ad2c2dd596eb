import type { Resource } from '../../resources/kind.js';
import type { Writer } from '../../store/store.js';
import type { ApiCall } from '../endpoint.js';
import { type KindName, StatusError } from '../status.js';

interface Intent {
  readonly kind: KindName;
  readonly verb: 'create' | 'update' | 'delete';
  readonly object: Resource;
  readonly dryRun: boolean;
}

/** What the audit trail shows of an object: who gains or loses what, and never a secret. */
const AUDITED_FIELDS = ['roleRef', 'subjects', 'rules', 'users', 'userName'];

class Undo<R> {
  constructor(readonly result: R) {}
}

export function isDryRun({ query }: ApiCall, inBody: readonly string[] = []): boolean {
  const values = [...query.getAll('dryRun'), ...inBody];
  if (values.some((value) => value !== 'All')) throw new StatusError(400, 'dryRun must be All');
  return values.length > 0;
}

/** Runs one write as a transaction, and records it. A dry run does all the same work, and is then undone. */
export async function commit<R>(call: ApiCall, intent: Intent, work: (writer: Writer) => Promise<R>): Promise<R> {
  const { kind, verb, object, dryRun } = intent;
  try {
    const result = await call.store.transaction(async (writer) => {
      const result = await work(writer);
      if (dryRun) throw new Undo(result);
      return result;
    });
    const { name, namespace } = object.metadata;
    const fields = Object.fromEntries(Object.entries(object).filter(([field]) => AUDITED_FIELDS.includes(field)));
    const details = { verb, kind: kind.kind, namespace, name, ...fields };
    if (kind.kind !== 'Event') call.audit('policy-change', `${verb}d ${kind.kind} "${name}"`, details);
    return result;
  } catch (error) {
    if (error instanceof Undo) return error.result as R;
    throw error;
  }
}
