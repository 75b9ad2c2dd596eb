import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { describeError } from '../faults/fault.js';
import { Namespace } from '../resources/kinds/core.js';
import { type Binding, ClusterRoleBinding } from '../resources/kinds/rbac.js';
import type { Change, Store } from '../store/store.js';
import { type Chore, choresFor, requireNamespace } from './chores.js';
import { namesStaff, readStaff, type Staff } from './dedicated.js';
import { DEFAULT_PROJECTS } from './defaults/bindings.js';
import { SEEDS } from './defaults/seeds.js';
import { survey } from './survey.js';

/** Chores to a transaction. Start-up waits for the first; later ones are small, as requests wait behind them. */
const FIRST_BATCH = 250;
const BATCH = 20;
const RETRY_MS = 1000;

interface ControllerOptions {
  readonly log: Logger;
  /** Those that the config relies on. They are kept in being, so that nobody can request one and be its admin. */
  readonly namespaces?: readonly string[];
}

/** Puts the defaults in place, then keeps projects and service accounts whole. Resolves to a function that stops it. */
export async function startControllers(
  store: Store,
  { log, namespaces = [] }: ControllerOptions,
): Promise<() => Promise<void>> {
  const queue = new Map<Chore[0], Chore[1]>();
  let surveyDue = false;
  let stopped = false;
  let running: Promise<void> | undefined;

  const enqueue = (chores: Iterable<Chore>): void => {
    for (const [key, run] of chores) queue.set(key, run);
  };

  async function runBatch(size: number): Promise<void> {
    const batch: Chore[] = [];
    for (const chore of queue) {
      queue.delete(chore[0]);
      if (batch.push(chore) === size) break;
    }
    if (batch.length === 0) return;
    try {
      await store.transaction(async (writer) => {
        let staff: Promise<Staff> | undefined;
        for (const [, run] of batch) await run(writer, () => (staff ??= readStaff(writer)));
      });
    } catch (error) {
      enqueue(batch);
      throw error;
    }
  }

  async function drain(): Promise<void> {
    await new Promise(setImmediate);
    let warned = false;
    while (!stopped && (surveyDue || queue.size > 0)) {
      const surveying = surveyDue;
      surveyDue = false;
      try {
        if (surveying) enqueue(await survey(store, namespaces));
        await runBatch(BATCH);
        await new Promise(setImmediate);
      } catch (error) {
        surveyDue ||= surveying;
        const reason = describeError(error);
        if (!warned) log.warn({ reason }, 'cannot bring projects and service accounts up to date; will retry');
        warned = true;
        if (!stopped) await sleep(RETRY_MS);
      }
    }
    running = undefined;
  }

  const wake = (): void => {
    if (surveyDue || queue.size > 0) running ??= drain();
  };

  const unsubscribe = store.subscribe({
    change(change) {
      enqueue(choresFor(change));
      const { kind, metadata } = change.object;
      if (kind === Namespace.kind && namespaces.includes(metadata.name)) enqueue([requireNamespace(metadata.name)]);
      surveyDue ||= changesStaff(change);
      wake();
    },
    reset() {
      surveyDue = true;
      wake();
    },
  });

  // Holds `drain` back until the first batch is in.
  running = Promise.resolve();
  try {
    enqueue(await survey(store, [...DEFAULT_PROJECTS, ...namespaces], SEEDS));
    await runBatch(FIRST_BATCH);
  } catch (error) {
    unsubscribe();
    throw error;
  }
  running = undefined;
  wake();

  return async () => {
    stopped = true;
    unsubscribe();
    await running;
  };
}

function changesStaff({ object, previous = object }: Change): boolean {
  return object.kind === ClusterRoleBinding.kind && [object, previous].some((it) => namesStaff(it as Binding));
}
