import type { Resource } from '../resources/kind.js';
import type { Database } from './database.js';
import { parseObject } from './objects.js';
import type { Range } from './store.js';

/** Reads part of a list through an index, so that the cost does not depend on the length of the list. */
export async function readRange<T extends Resource>(database: Database, kind: string, range: Range): Promise<T[]> {
  const { namespace, after, limit } = range;
  // No name holds a NUL, and PostgreSQL would take one for an error of its own.
  if ([namespace, after?.namespace, after?.name].some((text) => text?.includes('\0'))) return [];

  const name = `name ${database.byteOrder}`;
  const space = `namespace ${database.byteOrder}`;
  const start = namespace === undefined ? `(${space}, ${name}) > ($2, $3)` : `${space} = $2 AND ${name} > $3`;
  const order = namespace === undefined ? `${space}, ${name}` : name;
  // A limit that PostgreSQL cannot see makes it plan for the first rows. Otherwise, while it has no statistics on a
  // kind that has grown quickly, it reads and sorts the whole rest of the list.
  const count = '(SELECT CAST($4 AS BIGINT))';
  const rows = await database.query<{ body: string }>(
    `SELECT body FROM postern_objects WHERE kind = $1 AND ${start} ORDER BY ${order} LIMIT ${count}`,
    [kind, namespace ?? after?.namespace ?? '', after?.name ?? '', limit],
  );
  return rows.map(({ body }) => parseObject<T>(body));
}
