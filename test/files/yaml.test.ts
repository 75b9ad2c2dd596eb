import { describe, expect, it } from 'vitest';
import { parseYaml } from '../../src/files/yaml.js';
import { runPostern } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

const lines = (count, lineOf) => Array.from({ length: count }, (_, n) => lineOf(n)).join('\n');
const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);

describe('YAML', () => {
  it.each([
    ['64 levels', nested(64)],
    ['1,000 aliases', `a: &a { b: 1 }\n${lines(1000, (n) => `k${n}: { <<: *a }`)}`],
  ])('may have %s', (_, text) => {
    expect(parseYaml(text, 'f')).toHaveLength(1);
  });

  it.each([
    ['65 levels', nested(65), /f:1: .*deeper than 64/],
    ['a million levels', nested(1e6), /deeper than 64/],
    ['levels that aliases add', `a: &a ${nested(60)}\nb: [[[[[*a]]]]]`, /deeper than 64/],
    ['1,001 aliases', `a: &a 1\n${lines(1001, (n) => `k${n}: *a`)}`, /f:1002: .*1000 aliases/],
    ['aliases that multiply', `a0: &a0 x\n${lines(30, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`, /4 MiB/],
    ['an alias within itself', '&a [*a]', /aliases repeat/],
    ['a repeated key', 'a: 1\nb: 2\na: 3', /f:3: .*must be unique/],
    ['errors without end', `[${','.repeat(1e5)}]`, /more errors from here on$/],
    ['a text of millions of lines', `a: |\n${' x\n'.repeat(2e6)}`, /1,500,000 tokens; split it/],
    ['more than 16 MiB', '#'.repeat(16 * 2 ** 20 + 1), /larger than 16 MiB; split it/],
  ])('is refused with %s', (_, text, message) => {
    expect(() => parseYaml(text, 'f')).toThrow(message);
  });

  it('gives the line of a setting in any document', () => {
    const documents = parseYaml('# c\n  a:\n    b: 1\n---\n\nc: [1,\n  2]\n--- \nd: 1\ne: 2\n', 'f');
    const paths = [
      ['a', 'b'],
      ['c', 1],
      ['e', 'missing'],
    ];
    expect(documents.map(({ lineOf }, at) => [lineOf([]), lineOf(paths[at])])).toEqual([
      [2, 3],
      [6, 7],
      [9, 10],
    ]);
  });
});

it('a List of 10,000 role bindings loads in 512 MB of heap', async () => {
  const item = (n) => `- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata:
    name: binding-${n}
    namespace: project-${n % 100}
  roleRef:
    apiGroup: rbac.authorization.k8s.io
    kind: ClusterRole
    name: view
  subjects:
  - kind: User
    name: user-${n}`;
  const cwd = folderWith({ 'list.yaml': `apiVersion: v1\nkind: List\nitems:\n${lines(10_000, item)}`, users: '' });
  const env = { NODE_OPTIONS: '--max-old-space-size=512' };
  const { stdout } = await runPostern(['check', '--manifests=list.yaml', '--htpasswd-file=users'], { cwd, env });
  expect(stdout).toContain('10000 objects');
});
