import { createHash } from 'node:crypto';
import { z } from 'zod';
import { escapeControls } from '../telemetry/terminal-text.js';
import { currentRevision, ensureLatestChange } from './changes.js';
import type { Database, SqlValue } from './database.js';
import { FORMAT_VERSION, refuseNewerFormat } from './migrations.js';

// A backup is JSON lines: this header, and then one line for each object.
const header = z.object({
  postern: z.literal('backup'),
  format: z.int(),
  revision: z.int(),
  objects: z.int(),
  sha256: z.string(),
});
const line = z.object({
  owner: z.string().nullable(),
  expiry: z.int().nullable(),
  object: z.looseObject({
    kind: z.string(),
    metadata: z.looseObject({ name: z.string(), namespace: z.string().optional() }),
  }),
});

const ROWS_PER_INSERT = 100;

export interface Backup {
  readonly revision: number;
  readonly rows: readonly SqlValue[][];
}

/** One statement reads all objects, so the backup is of one moment even while the store is in use. */
export async function exportLines(database: Database): Promise<string[]> {
  const format = await database.formatVersion(database.query);
  const rows = await database.query<{ owner: string | null; expiry: number | string | null; body: string }>(
    'SELECT owner, expiry, body FROM postern_objects ORDER BY kind, namespace, name',
  );
  const revision = await currentRevision(database.query);
  const lines = rows.map(({ owner, expiry, body }) =>
    // Unescaped, a replacement character in someone's name would be read as a sign of a wrong encoding.
    escapeControls(`{"owner":${JSON.stringify(owner)},"expiry":${expiry},"object":${body}}`).replaceAll(
      '\uFFFD',
      '\\ufffd',
    ),
  );
  const head = { postern: 'backup', format, revision, objects: lines.length, sha256: checksumOf(lines) };
  return [JSON.stringify(head), ...lines];
}

/** Throws, naming the line, unless the whole backup is sound. */
export function parseBackup(text: string): Backup {
  const [first = '', ...rest] = text.trimEnd().split('\n');
  const head = header.safeParse(parseJson(first)).data;
  if (!head) throw new Error('it is not a backup that "postern export" wrote');
  refuseNewerFormat(head.format);
  if (head.format !== FORMAT_VERSION) throw new Error(`it has the unknown format ${head.format}`);
  const rows = rest.map((each, at) => {
    const parsed = parseJson(each) as z.output<typeof line>;
    if (!line.safeParse(parsed).success) throw new Error(`line ${at + 2} is damaged`);
    const { owner, expiry, object } = parsed;
    return [object.kind, object.metadata.namespace ?? '', object.metadata.name, owner, expiry, JSON.stringify(object)];
  });
  if (rows.length !== head.objects) throw new Error(`it holds ${rows.length} of its ${head.objects} objects`);
  if (checksumOf(rest) !== head.sha256) throw new Error('it was changed or damaged: its checksum does not fit');
  return { revision: head.revision, rows };
}

/** All or nothing. @param replace Discard what the store holds, rather than refuse. */
export function restore(database: Database, { revision, rows }: Backup, replace: boolean): Promise<void> {
  return database.exclusively(async (query) => {
    if (!replace && (await query('SELECT 1 FROM postern_objects LIMIT 1')).length > 0) {
      throw new Error('the store is not empty; choose an empty one, or discard what it holds with --replace');
    }
    await query('DELETE FROM postern_objects');
    await query('DELETE FROM postern_changes');
    for (let from = 0; from < rows.length; from += ROWS_PER_INSERT) {
      const batch = rows.slice(from, from + ROWS_PER_INSERT);
      const tuples = batch.map(
        (row, at) => `(${row.map((_, column) => `$${at * row.length + column + 1}`).join(', ')})`,
      );
      await query(`INSERT INTO postern_objects VALUES ${tuples.join(', ')}`, batch.flat());
    }
    // A revision with no change behind it tells any running process to read everything again.
    await query('UPDATE postern_state SET revision = $1', [Math.max(revision, await currentRevision(query)) + 1]);
    await ensureLatestChange(query);
  });
}

function checksumOf(lines: readonly string[]): string {
  const hash = createHash('sha256');
  for (const each of lines) hash.update(`${each}\n`);
  return hash.digest('hex');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
