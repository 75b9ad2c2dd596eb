import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { firstFree } from '../../../src/admission/scc/allocation.js';
import { rangesOf } from '../../../src/admission/scc/lookup.js';
import { MCS, rangeAnnotations, SUPPLEMENTAL_GROUPS, UID_RANGE } from '../../../src/admission/scc/ranges.js';
import { Namespace } from '../../../src/resources/kinds/core.js';
import { openStore } from '../../../src/store/open.js';
import { atEnd, folderWith } from '../../support/programs.js';
import { parseSetting } from '../../support/settings.js';

const read = (annotations) =>
  parseSetting(rangeAnnotations, { [UID_RANGE]: '10/5', [MCS]: 's0:c1,c0', ...annotations });

const block = fc
  .record({ min: fc.integer({ min: 999_990_000, max: 1_000_080_000 }), length: fc.integer({ min: 1, max: 25_000 }) })
  .chain(({ min, length }) => {
    const range = { min, max: min + length - 1 };
    return fc.constantFrom(`${min}/${length}`, `${min}-${range.max}`).map((text) => ({ range, text }));
  });
const blocks = fc.array(block, { minLength: 1, maxLength: 3 });
const listed = (all) => all.map(({ text }) => text).join(',');

describe('annotations', () => {
  it('mean the same in both block formats', () => {
    fc.assert(
      fc.property(block, blocks, (uids, groups) => {
        const ranges = read({ [UID_RANGE]: uids.text, [SUPPLEMENTAL_GROUPS]: listed(groups) });
        expect(ranges).toMatchObject({ uids: uids.range, groups: groups.map(({ range }) => range) });
      }),
    );
  });

  it('give groups the range of user ids when they have none', () => {
    expect(read({}).groups).toEqual([{ min: 10, max: 14 }]);
  });

  it.each([
    [UID_RANGE, '1/3,10/3', 'takes only one block'],
    [UID_RANGE, '', 'expected a block'],
    [UID_RANGE, '1/0', 'a block must hold at least one id'],
    [UID_RANGE, '2147483647/2', 'a block must end at'],
    [SUPPLEMENTAL_GROUPS, '9-1', 'a block must hold at least one id'],
    [SUPPLEMENTAL_GROUPS, '1/3,', 'expected a block'],
    [MCS, 'c1,c0', 'expected an SELinux level'],
  ])('name the fault in %s: "%s"', (name, text, message) => {
    expect(() => read({ [name]: text })).toThrow(`${name}: ${message}`);
  });

  it('yield a sound range or a fault, whatever their text', () => {
    const text = fc.string({ unit: fc.constantFrom('0', '7', '99999', '/', '-', ',', ' ', 'e', '.'), maxLength: 5 });
    fc.assert(
      fc.property(text, (uids) => {
        const { data, error } = rangeAnnotations.safeParse({ [UID_RANGE]: uids, [MCS]: 's0' });
        if (error) expect(error.issues[0].path).toEqual([UID_RANGE]);
        else expect(0 <= data.uids.min && data.uids.min <= data.uids.max && data.uids.max < 2 ** 31).toBe(true);
      }),
    );
  });
});

describe('allocation', () => {
  const claim = (namespace, more) => ({ namespace, requestedBy: 'cluster', limit: Infinity, dryRun: false, ...more });
  const open = async (folder) => {
    const store = await openStore(folder);
    atEnd(() => store.close());
    return store;
  };

  it('avoids every id that is annotated', () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(block, blocks), { maxLength: 3 }), (namespaces) => {
        const taken = namespaces.map(([uids, groups]) => ({
          [UID_RANGE]: uids.text,
          [SUPPLEMENTAL_GROUPS]: `${listed(groups)},damaged`,
        }));
        const { min, max } = read(firstFree(taken)).uids;
        expect(max - min + 1).toBe(10_000);
        expect(namespaces.flat(2).filter(({ range }) => range.min <= max && range.max >= min)).toEqual([]);
      }),
    );
  });

  it('avoids an annotated level, in either spelling', () => {
    expect(firstFree([{ [MCS]: 's0:c0,c1' }, { [MCS]: 's0:c2,c0' }])[MCS]).toBe('s0:c2,c1');
  });

  it('says what to do when no block is free', () => {
    expect(() => firstFree([{ [UID_RANGE]: '0-2147483647' }])).toThrow('no block of user ids is free');
  });

  it('gives each namespace one range of its own when two connections race', async () => {
    const folder = folderWith();
    const stores = [await open(folder), await open(folder)];
    const names = ['a', 'b', 'c', 'd', 'e'];
    const [first, second] = await Promise.all(
      stores.map((store) => Promise.all(names.map((name) => rangesOf(store, claim(name))))),
    );
    expect(first).toEqual(second);
    expect(new Set(first.flatMap(({ uids, level }) => [uids.min, level])).size).toBe(2 * names.length);
  });

  it('supplies only what a namespace lacks', async () => {
    const store = await open();
    await store.create(Namespace, { metadata: { name: 'app', annotations: { [UID_RANGE]: '10/5' } } });
    const own = { min: 10, max: 14 };
    expect(await rangesOf(store, claim('app'))).toEqual({ uids: own, groups: [own], level: 's0:c1,c0' });
  });

  it('keeps nothing from a dry run', async () => {
    const store = await open();
    expect(await rangesOf(store, claim('a', { dryRun: true }))).toEqual(await rangesOf(store, claim('b')));
  });

  it('stops one caller at its limit, and nobody else', async () => {
    const store = await open();
    const given = await rangesOf(store, claim('a', { limit: 1 }));
    await expect(rangesOf(store, claim('b', { limit: 1 }))).rejects.toThrow('create rangeallocations');
    expect(await rangesOf(store, claim('a', { limit: 1 }))).toEqual(given);
    expect(await rangesOf(store, claim('b', { limit: 1, requestedBy: 'other' }))).not.toEqual(given);
  });
});
