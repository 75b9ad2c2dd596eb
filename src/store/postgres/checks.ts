import type { Query } from '../database.js';
import { incomplete, readOnly, storeOutage } from '../problems.js';
import { readFormat, requireTables, TABLES } from '../tables.js';
import { lacksRights } from './errors.js';

interface Table {
  readonly name: string;
  readonly keyed: boolean;
  readonly rights: readonly string[];
}

const WRITE_RIGHTS: Readonly<Record<string, readonly string[]>> = {
  postern_state: ['UPDATE'],
  postern_objects: ['INSERT', 'UPDATE', 'DELETE'],
  postern_changes: ['INSERT', 'DELETE'],
};

const IS_OURS = `IN (${TABLES.map((name) => `'${name}'`).join(', ')})`;

/** Reads only the catalog, so it waits for no lock that a restore holds. */
function tablesIn(query: Query): Promise<Table[]> {
  return query<Table>(
    `SELECT relname AS name,
       EXISTS (SELECT 1 FROM pg_index WHERE indrelid = pg_class.oid AND indisprimary) AS keyed,
       ARRAY(SELECT verb FROM unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) AS verb
             WHERE has_table_privilege(pg_class.oid, verb)) AS rights
     FROM pg_class WHERE relname ${IS_OURS} AND pg_table_is_visible(oid)`,
  );
}

export async function formatVersion(query: Query): Promise<number> {
  const tables = await query<{ tablename: string }>(
    `SELECT tablename FROM pg_tables WHERE tablename ${IS_OURS} AND schemaname = current_schema()`,
  );
  return readFormat(
    query,
    tables.map(({ tablename }) => tablename),
  );
}

export async function checkTables(query: Query): Promise<void> {
  const tables = await tablesIn(query);
  requireTables(tables.map(({ name }) => name));
  for (const { name, keyed, rights } of tables) {
    // pg_restore adds a table's key after its rows, so a table without one may be only partly filled.
    if (!keyed && name !== 'postern_state') throw storeOutage(incomplete(`the table ${name} has no primary key`));
    if (!rights.includes('SELECT')) throw storeOutage(lacksRights(`its role may not SELECT from ${name}`));
  }
}

export async function checkWritable(query: Query): Promise<void> {
  const [server] = await query<{ standby: boolean; frozen: boolean; creates: boolean | null }>(
    `SELECT pg_is_in_recovery() AS standby, current_setting('transaction_read_only') = 'on' AS frozen,
       has_schema_privilege(current_schema(), 'CREATE') AS creates`,
  );
  if (server?.standby) throw storeOutage(readOnly('PostgreSQL is a standby', 'Promote it, or use the primary'));
  if (server?.frozen) throw storeOutage(readOnly('default_transaction_read_only is on', 'Turn it off'));

  const tables = await tablesIn(query);
  if (tables.length === 0 && !server?.creates) throw storeOutage(lacksRights('its role may not create tables'));
  for (const { name, rights } of tables) {
    const denied = WRITE_RIGHTS[name]?.find((right) => !rights.includes(right));
    if (denied) throw storeOutage(readOnly(`Postern's role lacks the right ${denied} on ${name}`, 'Grant it'));
  }
}

/** All that ALTER DATABASE and ALTER ROLE have said of read-only transactions, as text to compare. */
export async function readOnlyDefaults(query: Query): Promise<string> {
  const rows = await query(
    `SELECT setdatabase, setrole, setting FROM pg_db_role_setting, unnest(setconfig) AS setting
     WHERE setting LIKE 'default_transaction_read_only=%' ORDER BY 1, 2`,
  );
  return JSON.stringify(rows);
}

/** PostgreSQL checks each page as it reads it. */
export async function checkContents(query: Query): Promise<void> {
  for (const table of ['postern_objects', 'postern_changes']) await query(`SELECT max(md5(body)) FROM ${table}`);
}
