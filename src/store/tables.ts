import type { Query } from './database.js';
import { incomplete, storeOutage } from './problems.js';

export const TABLES = ['postern_state', 'postern_objects', 'postern_changes'];

/** @param present Those of `TABLES` that the database has. */
export function requireTables(present: readonly string[]): void {
  const missing = TABLES.find((name) => !present.includes(name));
  if (missing) throw storeOutage(incomplete(`there is no table ${missing}`));
}

/** A restore creates the table some time before it fills it. */
export function requireState<Row>(row: Row | undefined): Row {
  if (!row) throw storeOutage(incomplete('the table postern_state is empty'));
  return row;
}

/** The version of the stored format. Only a database with none of the tables is a new one, with version 0. */
export async function readFormat(query: Query, present: readonly string[]): Promise<number> {
  if (present.length === 0) return 0;
  if (!present.includes('postern_state')) requireTables(present);
  const [state] = await query<{ format: number }>('SELECT format FROM postern_state');
  return requireState(state).format;
}
