import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Places } from '../../src/session/places.js';

const places = new Places({ publicUrl: 'https://tools.test', allowedHosts: ['*.corp.test', 'wiki.test'] });
const call = { scheme: 'https', host: 'tools.test' };

const piece = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom('evil.test', 'tools.test', 'corp.test', 'a.corp.test', 'wiki.test') },
  { weight: 6, arbitrary: fc.constantFrom(...'//\\@.:?#\t\n 。／', '..', '%2f', '%09', ':443') },
  fc.string({ unit: 'binary', maxLength: 2 }),
);
const start = fc.constantFrom('', '/', '//', 'https://', 'https:', 'HTTP://', 'javascript:', ' ');
const address = fc.tuple(start, fc.array(piece, { maxLength: 5 })).map((parts) => parts.flat().join(''));

it('a return address fits in a header, and leads a browser only to an allowed host', () => {
  fc.assert(
    fc.property(address, (target) => {
      const location = places.safeReturn(target, call);
      validateHeaderValue('location', location);
      const { protocol, hostname } = new URL(location, 'https://tools.test/oauth/sign_in');
      expect(`${protocol}//${hostname}`).toMatch(/^https?:\/\/(tools|wiki|.*\.corp)\.test$/);
    }),
  );
});
