import type { Resource } from '../resources/kind.js';
import type { Query } from './database.js';
import type { Change } from './store.js';
import { requireState } from './tables.js';
import { newVersion } from './versions.js';

const BATCH = 1000;
/** Tells two changes with the same revision apart, without reading a large body. A body starts with its version. */
const FINGERPRINT = 'made_at || substr(body, 1, 64)';

/** One point in one history of the store. A restored database may have the same revision in another history. */
export interface Position {
  readonly revision: number;
  readonly version: string;
  /** Null if the table of changes has no row for the revision. */
  readonly fingerprint: string | null;
}

interface Row {
  /** PostgreSQL's driver returns a BIGINT as text. */
  readonly latest: number | string;
  readonly revision: number | string | null;
  readonly fingerprint: string | null;
  readonly body: string | null;
}

export async function currentRevision(query: Query): Promise<number> {
  const [state] = await query<{ revision: number | string }>('SELECT revision FROM postern_state');
  return Number(requireState(state).revision);
}

export async function currentPosition(query: Query): Promise<Position> {
  const [first] = await query<Omit<Row, 'revision'>>(
    `SELECT state.revision AS latest, ${FINGERPRINT} AS fingerprint, body
     FROM postern_state AS state LEFT JOIN postern_changes AS changes ON changes.revision = state.revision`,
  );
  const { latest, fingerprint, body } = requireState(first);
  const version = body === null ? String(latest) : parseChange(body).version;
  return { revision: Number(latest), version, fingerprint };
}

/**
 * The next batch of changes after a position. Returns nothing if the database's history does not pass through that
 * position, or if the changes that would prove it have been swept. One statement reads it all, so that no restore can
 * fall between the proof and the changes.
 */
export async function changesAfter(
  query: Query,
  position: Position,
): Promise<{ latest: number; batch: { change: Change; position: Position }[] } | undefined> {
  const rows = await query<Row>(
    `SELECT state.revision AS latest, changes.* FROM postern_state AS state LEFT JOIN (
       SELECT revision, ${FINGERPRINT} AS fingerprint, CASE WHEN revision > $1 THEN body END AS body
       FROM postern_changes WHERE revision >= $1 ORDER BY revision LIMIT ${BATCH}
     ) AS changes ON TRUE ORDER BY changes.revision`,
    [position.revision],
  );
  const latest = Number(requireState(rows[0]).latest);
  const known = rows.find(({ revision }) => Number(revision) === position.revision);
  if ((known?.fingerprint ?? null) !== position.fingerprint) return undefined;
  if (latest === position.revision) return { latest, batch: [] };
  // Every history starts at revision 0, so that one needs no proof.
  if (position.fingerprint === null && position.revision > 0) return undefined;

  const batch = [];
  for (const { body, fingerprint } of rows) {
    if (body === null) continue;
    const change = parseChange(body);
    if (change.revision !== position.revision + batch.length + 1) return undefined;
    batch.push({ change, position: { revision: change.revision, version: change.version, fingerprint } });
  }
  return batch.length > 0 ? { latest, batch } : undefined;
}

/** The version that a revision has in the database's history, unless its change has been swept. */
export async function versionAt(query: Query, revision: number): Promise<string | undefined> {
  const [row] = await query<{ body: string }>('SELECT body FROM postern_changes WHERE revision = $1', [revision]);
  return row && parseChange(row.body).version;
}

/** Takes the next revision, and adds a change to the feed. Returns the object with its new `resourceVersion`. */
export async function recordChange<T extends Resource>(
  query: Query,
  type: Change['type'],
  unversioned: T,
  previous?: T,
): Promise<T> {
  await query('UPDATE postern_state SET revision = revision + 1');
  const revision = await currentRevision(query);
  const version = newVersion(revision);
  const object = { ...unversioned, metadata: { ...unversioned.metadata, resourceVersion: version } };
  const change: Change = { version, revision, type, object, previous };
  await query('INSERT INTO postern_changes VALUES ($1, $2, $3)', [revision, Date.now(), JSON.stringify(change)]);
  return object;
}

/**
 * Readers recognize a history by its latest change. If the table lacks that change, as it does after an import or a
 * sweep by release 0.1, this records one that concerns no object.
 */
export async function ensureLatestChange(query: Query): Promise<void> {
  const { revision, fingerprint } = await currentPosition(query);
  if (revision === 0 || fingerprint !== null) return;
  await recordChange(query, 'DELETED', { apiVersion: 'postern.io/v1', kind: 'Bookmark', metadata: { name: '' } });
}

function parseChange(body: string): Change {
  const change = JSON.parse(body) as Omit<Change, 'version'> & { version?: string };
  // Release 0.1 used the revision as the version.
  return { ...change, version: change.version ?? String(change.revision) };
}
