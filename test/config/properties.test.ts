import fc from 'fast-check';
import { expect, it } from 'vitest';
import { loadAnyConfig } from '../../src/config/choose.js';
import { FLAGS } from '../../src/config/flags.js';
import { FaultError } from '../../src/faults/fault.js';
import { Snapshot } from '../../src/files/snapshot.js';
import { parseYaml } from '../../src/files/yaml.js';
import { parseLdapUrl } from '../../src/identity/providers/ldap/url.js';
import { htpasswd } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

const textOf = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...pieces) }, fc.string({ maxLength: 3 })), {
      maxLength: 8,
    })
    .map((all) => all.join(''));

it('any flags give a config, or faults that say where they are', async () => {
  const cwd = folderWith({
    users: htpasswd('alice'),
    'empty.yaml': '',
    'list.yaml': '- 1',
    'odd.yaml': 'listen: 1\nsession: []\nupstreams: x',
  });
  const file = fc.constantFrom('users', 'empty.yaml', 'list.yaml', 'odd.yaml', 'missing', '.', '');
  const text = textOf(
    'http://',
    'postgres://',
    'unix:',
    '127.0.0.1',
    '[::1]',
    ':',
    '80',
    '/',
    '8',
    's',
    'd',
    '-',
    '%',
    '*.',
    '1e99',
    'true',
  );
  const flag = fc
    .constantFrom(...Object.entries(FLAGS))
    .chain(([name, { value }]) =>
      fc
        .tuple(value === 'FILE' || name === 'manifests' ? file : text, fc.boolean())
        .map(([given, inline]) => (inline ? [`--${name}=${given}`] : [`-${name}`, given])),
    );
  await fc.assert(
    fc.asyncProperty(fc.array(flag, { maxLength: 3 }), async (flags) => {
      const args = ['--upstream=http://127.0.0.1:8080', '--htpasswd-file=users', ...flags.flat()];
      const result = await loadAnyConfig({ args, cwd, env: {} }, new Snapshot()).catch((error) => error);
      if (!(result instanceof Error)) return void expect(result.workers).toBeGreaterThan(0);
      expect(result).toBeInstanceOf(FaultError);
      expect(result.message).not.toMatch(/Cannot read|is not a function|is not iterable|undefined/);
    }),
  );
});

it('an LDAP URL is read, or refused in words of our own', () => {
  const rest = textOf(
    'host',
    '[::1]',
    ':',
    '636',
    '/',
    'dc=x',
    ',',
    '?',
    '?',
    'uid',
    'sub',
    '(',
    ')',
    '&',
    'a=b',
    '%',
    '%3F',
    '!',
    '\\',
  );
  fc.assert(
    fc.property(fc.constantFrom('ldap://', 'ldaps://host/', 'ldap://host/dc=x?uid?sub?'), rest, (start, end) => {
      let url;
      try {
        url = parseLdapUrl(start + end);
      } catch (error) {
        return void expect(error.constructor).toBe(Error);
      }
      expect(url).toMatchObject({ ldaps: start.startsWith('ldaps'), filter: expect.stringMatching(/\S/) });
      expect(url.port > 0 && url.port < 65_536).toBe(true);
    }),
  );
});

it('any YAML gives data that JSON can hold, or faults with their lines', () => {
  const text = textOf(
    'a: ',
    '\n',
    '  ',
    '- ',
    '? ',
    '[',
    ']',
    '{',
    '}',
    ',',
    '&a ',
    '*a ',
    '<<: ',
    '---\n',
    '|\n',
    '"',
    '!!set ',
    '%YAML 1.1\n',
  );
  fc.assert(
    fc.property(text, (yaml) => {
      let documents;
      try {
        documents = parseYaml(yaml, 'f');
      } catch (error) {
        return void expect(error.faults.every(({ line }) => line > 0)).toBe(true);
      }
      for (const { value, lineOf } of documents)
        expect([typeof JSON.stringify(value), lineOf(['a']) > 0]).toEqual(['string', true]);
    }),
  );
});
