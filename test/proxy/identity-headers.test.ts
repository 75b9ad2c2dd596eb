import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { identityHeaders } from '../../src/proxy/identity-headers.js';

const piece = fc.oneof(
  fc.constantFrom('\r\n', '\n', '\0', ',', '%', '%2C', ' ', '\t', '张三'),
  fc.string({ unit: 'binary' }),
);
const text = fc
  .array(piece, { maxLength: 4 })
  .map((pieces) => pieces.join(''))
  .filter(Boolean);

it('any name and groups, line breaks too, fit in headers and decode to just what they were', () => {
  fc.assert(
    fc.property(text, fc.array(text, { minLength: 1, maxLength: 3 }), (name, groups) => {
      const lines = identityHeaders()({ name, groups });
      for (const line of lines) validateHeaderValue('any', line);
      // HTTP drops the spaces around a value.
      const received = (header) => lines[lines.indexOf(header) + 1].trim().split(',').map(decodeURIComponent);
      expect([received('X-Forwarded-User'), received('X-Forwarded-Groups')]).toEqual([[name], groups]);
    }),
  );
});
