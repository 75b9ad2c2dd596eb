import type { Query } from '../database.js';
import { StoreDamaged, storeOutage } from '../problems.js';
import { readFormat, TABLES } from '../tables.js';

export async function tablesIn(query: Query): Promise<string[]> {
  const rows = await query<{ name: string }>("SELECT name FROM store.sqlite_master WHERE type = 'table'");
  return rows.map(({ name }) => name).filter((name) => TABLES.includes(name));
}

export async function formatVersion(query: Query): Promise<number> {
  return readFormat(query, await tablesIn(query));
}

/** Reads every page from the disk. Only `integrity_check` also compares each index with its table. */
export async function checkPages(query: Query, pragma: 'quick_check' | 'integrity_check'): Promise<void> {
  // Pages in the connection's cache would hide damage on the disk.
  await query('PRAGMA shrink_memory');
  const [row] = await query<Record<string, string>>(`PRAGMA store.${pragma}(1)`);
  const verdict = row?.[pragma] ?? '';
  if (verdict !== 'ok') throw storeOutage(new StoreDamaged(`SQLite reports "${verdict.split('\n').at(-1)}"`));
}

/** SQLite has no checksums, so a page can be sound while the text in it is not. */
export async function checkContents(query: Query): Promise<void> {
  await checkPages(query, 'integrity_check');
  const garbled = await query('SELECT 1 FROM postern_objects WHERE NOT json_valid(body) LIMIT 1');
  if (garbled.length > 0) throw storeOutage(new StoreDamaged('a stored object is not JSON'));
}
