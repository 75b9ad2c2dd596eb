import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { applyJsonPatch, PatchError } from '../../src/resources/json-patch.js';

describe('JSON patch', () => {
  it.each([
    [{ a: 1 }, [{ op: 'add', path: '/b', value: null }], { a: 1, b: null }],
    [{ a: [1, 3] }, [{ op: 'add', path: '/a/1', value: 2 }], { a: [1, 2, 3] }],
    [{ a: [1] }, [{ op: 'add', path: '/a/-', value: [2] }], { a: [1, [2]] }],
    [{ a: [1, 2] }, [{ op: 'remove', path: '/a/0' }], { a: [2] }],
    [
      { 'a/b': 1, '~1': 1 },
      [
        { op: 'replace', path: '/a~1b', value: 2 },
        { op: 'remove', path: '/~01' },
      ],
      { 'a/b': 2 },
    ],
    [{ a: [1, 2, 3] }, [{ op: 'move', from: '/a/0', path: '/a/2' }], { a: [2, 3, 1] }],
    [
      { a: { b: 1 } },
      [
        { op: 'copy', from: '/a', path: '/c' },
        { op: 'remove', path: '/a/b' },
      ],
      { a: {}, c: { b: 1 } },
    ],
    [{ a: { b: 1, c: 2 } }, [{ op: 'test', path: '/a', value: { c: 2, b: 1 } }], { a: { b: 1, c: 2 } }],
    [{ a: 1 }, [{ op: 'replace', path: '', value: [] }], []],
  ])('turns %j by %j into %j', (document, patch, expected) => {
    const before = structuredClone(document);
    expect(applyJsonPatch(document, patch)).toEqual(expected);
    expect(document).toEqual(before);
  });

  it.each([
    [{ op: 'add', path: '/missing/b', value: 1 }, 'nothing at "/missing/b"'],
    [{ op: 'add', path: '/list/2', value: 1 }, 'nothing at'],
    [{ op: 'remove', path: '/list/length' }, 'nothing at'],
    [{ op: 'replace', path: '/other', value: 1 }, 'nothing at'],
    [{ op: 'add', path: '/toString/x', value: 1 }, 'nothing at'],
    [{ op: 'add', path: '/__proto__', value: {} }, 'nothing at'],
    [{ op: 'copy', from: '/constructor', path: '/x' }, 'nothing at'],
    [{ op: 'test', path: '/list/0', value: '1' }, 'test of "/list/0" failed'],
    [{ op: 'move', from: '/list', path: '/list/0' }, 'into itself'],
    [{ op: 'add', path: '/x' }, 'is a list of'],
    [{ op: 'add', path: 'x', value: 1 }, 'is a list of'],
  ])('refuses %j', (operation, message) => {
    expect(() => applyJsonPatch({ list: [1] }, [operation])).toThrow(message);
  });

  it('refuses a patch that doubles the document again and again', () => {
    const patch = Array.from({ length: 40 }, (_, at) => ({ op: 'copy', from: '', path: `/${at}` }));
    expect(() => applyJsonPatch({ a: 'x' }, patch)).toThrow('copies too much');
  });

  it('gives JSON or a PatchError for any patch, and never reaches a prototype', () => {
    const step = fc.constantFrom('a', 'list', '0', '-', '__proto__', 'constructor', 'prototype', 'toString', 'length');
    const path = fc.array(step, { maxLength: 4 }).map((steps) => steps.map((it) => `/${it}`).join(''));
    const op = fc.constantFrom('add', 'remove', 'replace', 'move', 'copy', 'test');
    const patch = fc.array(fc.record({ op, path, from: path, value: fc.jsonValue({ maxDepth: 2 }) }), { maxLength: 3 });
    const builtIns = () => [Object, Object.prototype, Array.prototype, {}.toString].map((it) => Reflect.ownKeys(it));
    const before = builtIns();
    fc.assert(
      fc.property(patch, (operations) => {
        try {
          // Cloning fails if the result holds a function.
          structuredClone(applyJsonPatch({ a: {}, list: [{}] }, operations));
        } catch (error) {
          expect(error).toBeInstanceOf(PatchError);
        }
        expect(builtIns()).toEqual(before);
      }),
    );
  });
});
