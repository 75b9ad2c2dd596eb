import { randomUUID } from 'node:crypto';
import { type Draft, type Resource, type StoredKind, timestampOf } from '../resources/kind.js';
import { recordChange } from './changes.js';
import type { Query } from './database.js';
import { byNamespaceAndName } from './order.js';
import { StoreDamaged, storeOutage } from './problems.js';
import { type Change, type Filter, type Reader, StoreError, type Writer } from './store.js';

const BY_KEY = 'kind = $1 AND namespace = $2 AND name = $3';

export function parseObject<T extends Resource>(body: string): T {
  try {
    return JSON.parse(body) as T;
  } catch {
    // The parser's own message would quote the text, which may be a secret.
    throw storeOutage(new StoreDamaged('a stored object is not JSON'));
  }
}

export class ObjectReader implements Reader {
  constructor(protected readonly query: Query) {}

  async get<T extends Resource>(kind: StoredKind<T>, name: string, namespace = ''): Promise<T | undefined> {
    return (await this.select<T>(BY_KEY, [kind.kind, namespace, name]))[0];
  }

  async list<T extends Resource>(kind: StoredKind<T>, { namespace, owner }: Filter = {}): Promise<T[]> {
    const terms = Object.entries({ kind: kind.kind, namespace, owner }).filter(([, value]) => value !== undefined);
    const condition = terms.map(([column], at) => `${column} = $${at + 1}`).join(' AND ');
    const values = terms.map(([, value]) => String(value));
    return (await this.select<T>(condition, values)).sort(byNamespaceAndName);
  }

  private async select<T extends Resource>(condition: string, values: string[]): Promise<T[]> {
    // No name holds a NUL, and PostgreSQL would take one for an error of its own.
    if (values.some((value) => value.includes('\0'))) return [];
    const rows = await this.query<{ body: string }>(`SELECT body FROM postern_objects WHERE ${condition}`, values);
    return rows.map(({ body }) => parseObject<T>(body));
  }
}

/** The writes of one transaction. Each takes the next revision, and adds itself to the change feed. */
export class ObjectWriter extends ObjectReader implements Writer {
  /** Whether anything was written. */
  wrote = false;

  async create<T extends Resource>(kind: StoredKind<T>, draft: Draft<T>): Promise<T> {
    const { name, namespace = '', uid, creationTimestamp } = draft.metadata;
    if (await this.get(kind, name, namespace)) {
      throw new StoreError('already-exists', `${kind.kind} "${name}" already exists`);
    }
    const metadata = {
      ...draft.metadata,
      uid: uid || randomUUID(),
      creationTimestamp: creationTimestamp ?? timestampOf(Date.now()),
    };
    const object = await this.record('ADDED', {
      ...draft,
      apiVersion: kind.apiVersion,
      kind: kind.kind,
      metadata,
    } as T);
    await this.query('INSERT INTO postern_objects VALUES ($1, $2, $3, $4, $5, $6)', rowOf(kind, object));
    return object;
  }

  async update<T extends Resource>(kind: StoredKind<T>, next: T): Promise<T> {
    const { name, namespace, resourceVersion } = next.metadata;
    const previous = await this.get(kind, name, namespace);
    if (!previous) throw new StoreError('not-found', `${kind.kind} "${name}" not found`);
    if (resourceVersion && resourceVersion !== previous.metadata.resourceVersion) {
      throw new StoreError('conflict', `${kind.kind} "${name}" has been modified; read it again and retry`);
    }
    const { uid, creationTimestamp } = previous.metadata;
    const revised = { ...next, metadata: { ...next.metadata, uid, creationTimestamp } };
    const object = await this.record('MODIFIED', revised, previous);
    await this.query(
      `UPDATE postern_objects SET owner = $4, expiry = $5, body = $6 WHERE ${BY_KEY}`,
      rowOf(kind, object),
    );
    return object;
  }

  async delete<T extends Resource>(kind: StoredKind<T>, name: string, namespace = ''): Promise<T | undefined> {
    const stored = await this.get(kind, name, namespace);
    if (!stored) return undefined;
    await this.query(`DELETE FROM postern_objects WHERE ${BY_KEY}`, [kind.kind, namespace, name]);
    return this.record('DELETED', stored);
  }

  private async record<T extends Resource>(type: Change['type'], unversioned: T, previous?: T): Promise<T> {
    const object = await recordChange(this.query, type, unversioned, previous);
    this.wrote = true;
    return object;
  }
}

function rowOf<T extends Resource>(kind: StoredKind<T>, object: T): (string | number | null)[] {
  const { name, namespace = '' } = object.metadata;
  const expiry = Math.ceil(kind.expiry?.(object) ?? Infinity);
  const owner = kind.owner?.(object) ?? null;
  return [kind.kind, namespace, name, owner, Number.isSafeInteger(expiry) ? expiry : null, JSON.stringify(object)];
}
