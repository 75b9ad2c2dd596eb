import type { Resource, StoredKind } from '../../resources/kind.js';
import { Namespace } from '../../resources/kinds/core.js';
import type { Reader, Store } from '../../store/store.js';
import { type IdRange, MAX_ID } from './constraint.js';
import { blockList, canonicalLevel, MCS, SUPPLEMENTAL_GROUPS, UID_RANGE } from './ranges.js';

const FIRST_ID = 1_000_000_000;
const BLOCK_SIZE = 10_000;
const SELINUX_CATEGORIES = 1024;

type Annotations = Readonly<Record<string, string>>;

/**
 * The ranges that a namespace was given, as annotations. They are not on the Namespace, which may be in a manifest or
 * only in the cluster. They are never taken back, since files that its pods wrote may outlive it.
 */
type Allocation = Resource & { requestedBy: string };
const Allocation: StoredKind<Allocation> = {
  apiVersion: 'postern.io/v1',
  kind: 'NamespaceRanges',
  owner: ({ requestedBy }) => requestedBy,
};

/** A namespace has no usable ranges. The message is for whoever made the pod. */
export class RangesError extends Error {}

export interface Claim {
  readonly namespace: string;
  readonly requestedBy: string;
  /** How many namespaces this requester may have ranges allocated for. */
  readonly limit: number;
  /** Says what the ranges would be, and keeps nothing. */
  readonly dryRun: boolean;
}

/** The annotations of a namespace, with ranges of its own for those that it lacks. */
export async function annotationsWithRanges(store: Store, claim: Claim): Promise<Annotations> {
  const { namespace: name, requestedBy, limit, dryRun } = claim;
  const own = (await store.get(Namespace, name))?.metadata.annotations ?? {};
  if (UID_RANGE in own && MCS in own) return own;
  const allocation =
    (await store.get(Allocation, name)) ??
    (await store.transaction(async (writer) => {
      const raced = await writer.get(Allocation, name);
      if (raced) return raced;
      if ((await writer.list(Allocation, { owner: requestedBy })).length >= limit) {
        throw new RangesError(
          `${requestedBy} has had ranges allocated for ${limit} namespaces; ` +
            'for more, allow it to create rangeallocations.security.openshift.io',
        );
      }
      const draft = { metadata: { name, annotations: firstFree(await annotationsInUse(writer)) }, requestedBy };
      return dryRun ? draft : writer.create(Allocation, draft);
    }));
  return { ...allocation.metadata.annotations, ...own };
}

async function annotationsInUse(reader: Reader): Promise<Annotations[]> {
  const holders = [...(await reader.list(Namespace)), ...(await reader.list(Allocation))];
  return holders.map(({ metadata }) => metadata.annotations ?? {});
}

/** A block of ids and an SELinux level that none of `taken` touches. */
export function firstFree(taken: readonly Annotations[]): Annotations {
  // Block by block, so that one which is malformed does not free its neighbours.
  const blocks = taken
    .flatMap((it) => `${it[UID_RANGE]},${it[SUPPLEMENTAL_GROUPS]}`.split(','))
    .flatMap((block) => blockList.safeParse(block).data ?? []);
  const levels = new Set(taken.map((it) => canonicalLevel(it[MCS] ?? '')));
  return { [UID_RANGE]: `${freeBlock(blocks)}/${BLOCK_SIZE}`, [MCS]: freeLevel(levels) };
}

function freeBlock(taken: IdRange[]): number {
  let start = FIRST_ID;
  for (const { min, max } of taken.sort((a, b) => a.min - b.min)) {
    if (min < start + BLOCK_SIZE && max >= start) start = Math.ceil((max + 1) / BLOCK_SIZE) * BLOCK_SIZE;
  }
  if (start + BLOCK_SIZE - 1 <= MAX_ID) return start;
  throw new RangesError(`no block of user ids is free; give the namespace the annotations ${UID_RANGE} and ${MCS}`);
}

function freeLevel(taken: ReadonlySet<string>): string {
  for (let high = 1; high < SELINUX_CATEGORIES; high++) {
    for (let low = 0; low < high; low++) {
      const level = `s0:c${high},c${low}`;
      if (!taken.has(canonicalLevel(level))) return level;
    }
  }
  throw new RangesError(`no SELinux level is free; give the namespace the annotations ${UID_RANGE} and ${MCS}`);
}
