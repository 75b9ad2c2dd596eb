import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { StatusError } from '../../src/api/status.js';
import { PATCH_TYPES, patcherFor } from '../../src/api/wire/patch.js';

const merge = patcherFor('application/merge-patch+json');
const strategic = patcherFor('application/strategic-merge-patch+json');
const named = (...names) => names.map((name) => ({ name }));

describe('a merge patch', () => {
  it('merges mappings, removes what is null and replaces lists', () => {
    const object = { a: { b: 1, c: 2 }, secrets: named('x') };
    expect(merge(object, { a: { b: null, d: { e: null } }, secrets: named('y') })).toEqual({
      a: { c: 2, d: {} },
      secrets: named('y'),
    });
  });

  it('changes nothing more when it is applied again', () => {
    const json = fc.jsonValue({ maxDepth: 3, stringUnit: fc.constantFrom('a', 'b') });
    fc.assert(
      fc.property(json, json, (object, patch) => {
        expect(merge(merge(object, patch), patch)).toEqual(merge(object, patch));
      }),
    );
  });
});

describe('a strategic merge patch', () => {
  it.each([
    ['adds to a merged list', { secrets: named('c') }, named('a', 'b', 'c')],
    ['merges an item by its key', { secrets: [{ name: 'a', uid: '1' }] }, [{ name: 'a', uid: '1' }, { name: 'b' }]],
    ['deletes an item', { secrets: [{ name: 'a', $patch: 'delete' }] }, named('b')],
    ['replaces a list when told to', { secrets: [{ $patch: 'replace' }, { name: 'z' }] }, named('z')],
    ['orders a list', { '$setElementOrder/secrets': named('c', 'a'), secrets: named('c') }, named('c', 'a', 'b')],
  ])('%s', (_, patch, secrets) => {
    expect(strategic({ secrets: named('a', 'b') }, patch)).toEqual({ secrets });
  });

  it('replaces the subjects of a binding, so that one can be removed', () => {
    expect(strategic({ subjects: named('a', 'b') }, { subjects: named('b') })).toEqual({ subjects: named('b') });
  });

  it('follows the directives for mappings and lists of text', () => {
    const object = { a: { x: 1 }, b: { x: 1, y: 2 }, finalizers: ['f', 'g'] };
    const patch = {
      a: { $patch: 'replace', y: 2 },
      b: { $retainKeys: ['y'] },
      finalizers: ['h'],
      '$deleteFromPrimitiveList/finalizers': ['f'],
    };
    expect(strategic(object, patch)).toEqual({ a: { y: 2 }, b: { y: 2 }, finalizers: ['g', 'h'] });
  });

  it('refuses an item without its key', () => {
    expect(() => strategic({}, { secrets: [{}] })).toThrow('each item of secrets needs a name');
  });
});

it('says what to do instead of a server-side apply', () => {
  expect(() => patcherFor('application/apply-patch+yaml')).toThrow('apply without --server-side');
});

it('answers any patch with plain data or a client error, and changes neither the object nor a prototype', () => {
  const words = ['__proto__', 'constructor', 'prototype', 'name', 'secrets', 'finalizers', 'delete', 'replace'];
  const word = fc.constantFrom(...words, '$patch', '$retainKeys', '$setElementOrder/secrets');
  const patches = fc.anything({ key: word, values: [word, fc.constant(null), fc.nat(2)], maxDepth: 4 });
  const object = { secrets: named('name'), finalizers: ['delete'], name: {} };
  const [before, inherited] = [structuredClone(object), Reflect.ownKeys(Object.prototype)];
  fc.assert(
    fc.property(fc.constantFrom(...PATCH_TYPES), patches, (type, patch) => {
      try {
        const result = patcherFor(type)(object, JSON.parse(JSON.stringify(patch)));
        // Not toStrictEqual, which takes a field named "constructor" for the object's type.
        deepStrictEqual(result, JSON.parse(JSON.stringify(result)));
      } catch (error) {
        expect(error).toBeInstanceOf(StatusError);
        expect([400, 422]).toContain(error.code);
      }
      expect(object).toEqual(before);
      expect(Reflect.ownKeys(Object.prototype)).toEqual(inherited);
    }),
  );
});
