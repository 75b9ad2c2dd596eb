import { expect, it } from 'vitest';
import { Guesses } from '../../../src/oauth/clients/guesses.js';
import { retainedBy } from '../../support/heap.js';

it('a count of wrong secrets does not keep the form that named the client', () => {
  const guesses = new Guesses();
  expect(retainedBy((clientId) => guesses.count(clientId, '192.0.2.1', 'guess', false))).toBeLessThan(3e6);
  expect(guesses.wrong.size).toBe(500);
});
