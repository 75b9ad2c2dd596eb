import { domainToASCII } from 'node:url';
import { z } from 'zod';
import { converted } from '../settings/values.js';

/** In lower case and ASCII, as browsers send it. */
export function hostName(prefix?: RegExp): z.ZodType<string, string> {
  return z.string().transform(
    converted((text) => {
      const wildcard = prefix?.exec(text)?.[0] ?? '';
      const name = /[/\\?#@]/.test(text) ? '' : domainToASCII(text.slice(wildcard.length)).replace(/\.$/, '');
      if (!/^([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/.test(name)) {
        throw new Error('expected a host name such as tools.example.com, with no scheme, port or path');
      }
      return wildcard + name;
    }),
  );
}
