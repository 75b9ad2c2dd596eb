import { z } from 'zod';
import { converted } from '../../settings/values.js';
import { type IdRange, MAX_ID } from './constraint.js';

export const UID_RANGE = 'openshift.io/sa.scc.uid-range';
export const SUPPLEMENTAL_GROUPS = 'openshift.io/sa.scc.supplemental-groups';
export const MCS = 'openshift.io/sa.scc.mcs';

/** What a namespace provides to the strategies that name no values of their own. */
export interface Ranges {
  readonly uids: IdRange;
  readonly groups: readonly [IdRange, ...IdRange[]];
  readonly level: string;
}

function parseBlock(text: string): IdRange {
  const [, start, separator, rest] = /^\s*(\d+)([/-])(\d+)\s*$/.exec(text) ?? [];
  if (!separator) throw new Error('expected a block, <start>/<length> or <start>-<end>, such as 1000000000/10000');
  const min = Number(start);
  const max = separator === '/' ? min + Number(rest) - 1 : Number(rest);
  if (min > MAX_ID || max > MAX_ID) throw new Error(`a block must end at ${MAX_ID} or below`);
  if (max < min) throw new Error('a block must hold at least one id');
  return { min, max };
}

export const blockList = z.string().transform(
  converted((text): Ranges['groups'] => {
    const [first = '', ...others] = text.split(',');
    return [parseBlock(first), ...others.map(parseBlock)];
  }),
);

const CATEGORIES = String.raw`c\d+(\.c\d+)?`;
const LEVEL = new RegExp(String.raw`^s\d+(-s\d+)?(:${CATEGORIES}(,${CATEGORIES})*)?$`);

/** Reads a namespace's annotations. Groups fall back to the range of user ids. */
export const rangeAnnotations: z.ZodType<Ranges> = z
  .object({
    [UID_RANGE]: blockList.refine((blocks) => blocks.length === 1, 'takes only one block'),
    [SUPPLEMENTAL_GROUPS]: blockList.optional(),
    [MCS]: z.string().regex(LEVEL, 'expected an SELinux level, such as s0:c26,c5'),
  })
  .transform((it) => ({ uids: it[UID_RANGE][0], groups: it[SUPPLEMENTAL_GROUPS] ?? it[UID_RANGE], level: it[MCS] }));

/** One spelling for each level: the order of its categories means nothing. */
export function canonicalLevel(level: string): string {
  const categories = level.indexOf(':') + 1;
  return level.slice(0, categories) + level.slice(categories).split(',').sort().join(',');
}
