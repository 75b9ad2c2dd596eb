import { setTimeout as sleep } from 'node:timers/promises';
import { keyOf, type Resource } from '../../resources/kind.js';
import { Namespace } from '../../resources/kinds/core.js';
import type { Change, Store } from '../../store/store.js';
import type { ApiCall } from '../endpoint.js';
import { StatusError } from '../status.js';
import { wholeNumber } from './paging.js';
import { filterOf, findAll, formatted } from './read.js';
import { namespaceIn, type Served, shown } from './served.js';

/** How often an idle watch checks that its caller may still have it. */
const RECHECK_MS = 500;
/** How long a watch waits for a store that is down, before it ends with a 503. */
const OUTAGE_WAIT_MS = 30_000;
const LONGEST_SECONDS = 3600;

interface Seen<T> {
  readonly type: Change['type'];
  readonly object: T;
}

/** Streams changes, one JSON event a line, until the time is up or the caller's right or credential ends. */
export async function watch<T extends Resource>(call: ApiCall, served: Served<T>): Promise<Response> {
  // A bad parameter gets an ordinary error, before the stream starts.
  filterOf(call, served);
  const seconds = Math.min(wholeNumber(call.query, 'timeoutSeconds') || LONGEST_SECONDS, LONGEST_SECONDS);
  if (call.query.get('sendInitialEvents') === 'true') {
    throw new StatusError(422, 'sendInitialEvents is not supported; list first, then watch');
  }
  await call.store.sync();
  let cancelled = false;
  const deadline = Date.now() + seconds * 1000;
  const events = follow(call, served, () => !cancelled && Date.now() < deadline && !call.stopping.aborted);
  const line = (type: string, object: object): Buffer => Buffer.from(`${JSON.stringify({ type, object })}\n`);
  const body = new ReadableStream<Buffer>({
    async pull(stream) {
      try {
        const { value, done } = await events.next();
        const object = !done && formatted(call, served, await shown(call, served, value.object));
        if (cancelled) return;
        if (object) stream.enqueue(line(value.type, object));
        else stream.close();
      } catch (error) {
        if (cancelled) return;
        stream.enqueue(line('ERROR', call.failure(error)));
        stream.close();
      }
    },
    cancel() {
      cancelled = true;
    },
  });
  return new Response(body, { headers: { 'content-type': 'application/json' } });
}

async function* follow<T extends Resource>(
  first: ApiCall,
  served: Served<T>,
  wanted: () => boolean,
): AsyncGenerator<Seen<T>, undefined> {
  let call = first;
  const { history, policy, store } = call;
  const from = call.query.get('resourceVersion') || '0';
  let position = from === '0' ? history.end : history.positionAfter(from);
  const selected = filterOf(call, served);
  const passes = (object: T): boolean => selected(object) && (served.visible?.(call, object) ?? true);
  const initial = from === '0' || served.visible ? await findAll(call, served) : [];
  if (from === '0') for (const object of initial) yield { type: 'ADDED', object };
  // Where policy decides what a caller sees, objects come and go without changing, so what was seen is remembered.
  const known = served.visible && new Map(initial.map((object) => [keyOf(object), object]));
  let basis = '';

  for (; wanted(); await history.wait(position, RECHECK_MS)) {
    await waitOutOutage(store, wanted);
    if (!wanted()) return;
    const changes = position === undefined ? undefined : history.from(position);
    if (position === undefined || !changes || coversNamesake(changes, namespaceIn(call, served.kind))) {
      throw new StatusError(410, 'too old resource version; list again');
    }
    position += changes.length;
    // After the changes are taken, so that none made after a revocation is sent.
    call = { ...call, principal: await call.recheck() };
    for (const { type, version, ...change } of changes) {
      if (change.object.kind !== (served.viewOf ?? served.kind).kind) continue;
      const [object, previous] = [change.object as T, (type === 'DELETED' ? change.object : change.previous) as T];
      const before = known ? known.has(keyOf(object)) : previous !== undefined && passes(previous);
      const after = type !== 'DELETED' && passes(object);
      if (after) yield seen(before ? 'MODIFIED' : 'ADDED', object, version);
      else if (before) yield seen('DELETED', previous ?? object, version);
      if (after) known?.set(keyOf(object), object);
      else known?.delete(keyOf(object));
    }
    const current = JSON.stringify([policy.version, call.principal.groups]);
    if (known && basis !== current) yield* reconcile(known, store.version, await findAll(call, served));
    basis = current;
  }
}

/** After a failover, this lets a watch learn whether its history was lost. Nothing is sent meanwhile. */
async function waitOutOutage(store: Store, wanted: () => boolean): Promise<void> {
  const deadline = performance.now() + OUTAGE_WAIT_MS;
  while (!store.fresh && wanted() && performance.now() < deadline) await sleep(RECHECK_MS / 5);
}

/** Whether some changes are those of an earlier project by this name, whose secrets are not for the new one's admin. */
function coversNamesake(changes: readonly Change[], namespace?: string): boolean {
  const created = changes.findLastIndex(
    ({ type, object }) => type === 'ADDED' && object.kind === Namespace.kind && object.metadata.name === namespace,
  );
  return changes.some(({ object }, at) => at < created && object.metadata.namespace === namespace);
}

/** A client resumes from the version of the last object that it saw, so each carries the version of its event. */
function seen<T extends Resource>(type: Change['type'], object: T, version: string): Seen<T> {
  return { type, object: { ...object, metadata: { ...object.metadata, resourceVersion: version } } };
}

function* reconcile<T extends Resource>(known: Map<string, T>, version: string, visible: T[]): Generator<Seen<T>> {
  const current = new Map(visible.map((object) => [keyOf(object), object]));
  for (const [key, object] of known) if (!current.has(key) && known.delete(key)) yield seen('DELETED', object, version);
  for (const [key, object] of current) {
    if (!known.has(key)) yield seen('ADDED', object, version);
    known.set(key, object);
  }
}
