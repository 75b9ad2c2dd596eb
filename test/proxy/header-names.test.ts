import { expect, it } from 'vitest';
import { namedByConnection } from '../../src/proxy/header-names.js';

it('reads the names in a Connection header without stalling on a long run of spaces', () => {
  // A pattern that backtracks would take minutes here.
  const padded = `a${' '.repeat(500_000)}b`;
  expect(namedByConnection(`X-One ,\tContent-Length, ${padded}`)).toEqual(['x-one', padded]);
});
