import type { Database } from './database.js';

/** Entry n takes a store from format n to n + 1. A released entry never changes; add another. */
const MIGRATIONS: readonly (readonly string[])[] = [
  [
    'CREATE TABLE postern_state (format INTEGER NOT NULL, revision BIGINT NOT NULL)',
    'INSERT INTO postern_state VALUES (0, 0)',
    `CREATE TABLE postern_objects (
       kind TEXT NOT NULL, namespace TEXT NOT NULL, name TEXT NOT NULL, owner TEXT, expiry BIGINT, body TEXT NOT NULL,
       PRIMARY KEY (kind, namespace, name))`,
    'CREATE INDEX postern_objects_owner ON postern_objects (kind, owner) WHERE owner IS NOT NULL',
    'CREATE INDEX postern_objects_expiry ON postern_objects (expiry) WHERE expiry IS NOT NULL',
    'CREATE TABLE postern_changes (revision BIGINT PRIMARY KEY, made_at BIGINT NOT NULL, body TEXT NOT NULL)',
  ],
];

export const FORMAT_VERSION = MIGRATIONS.length;

export function refuseNewerFormat(version: number): void {
  if (version <= FORMAT_VERSION) return;
  throw new Error(
    `it has format ${version}, from a newer Postern, and this one reads up to format ${FORMAT_VERSION}. ` +
      'Nothing was changed. Upgrade Postern, or choose another store',
  );
}

/** Safe when several processes start at once: one migrates, and the others find nothing left to do. */
export async function migrate(database: Database): Promise<void> {
  if ((await database.formatVersion(database.query)) === FORMAT_VERSION) return;
  await database.exclusively(async (query) => {
    const version = await database.formatVersion(query);
    refuseNewerFormat(version);
    for (const statement of MIGRATIONS.slice(version).flat()) await query(statement);
    await query('UPDATE postern_state SET format = $1', [FORMAT_VERSION]);
  });
}
