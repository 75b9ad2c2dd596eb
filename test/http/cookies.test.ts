import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Cookies } from '../../src/http/cookies.js';

const cookies = new Cookies({ name: '_p', secure: false });
const header = fc
  .array(fc.constantFrom('_p', '_p=', '_p_csrf=', ';', '; ', ' ', '=', 'a', 'b'), { maxLength: 12 })
  .map((pieces) => pieces.join(''));

it('finds and removes just the cookies that a plain split of the header would', () => {
  fc.assert(
    fc.property(header, (cookie) => {
      const pairs = cookie.split(';');
      const values = pairs.flatMap((pair) => /^ *_p *=(.*)$/.exec(pair)?.[1].trim() || []);
      expect(cookies.values({ headers: { cookie } }, '_p')).toEqual(values);
      const others = pairs.filter((pair) => !/^ *_p(_csrf)? *=/.test(pair));
      expect(cookies.withoutOwn(cookie).trim()).toBe(others.join(';').trim());
    }),
  );
});
