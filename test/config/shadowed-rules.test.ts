import fc from 'fast-check';
import { expect, it } from 'vitest';
import { shadowingRules } from '../../src/config/shadowed-rules.js';
import { compileRule } from '../../src/proxy/rules.js';
import { tryConfig } from '../support/loading.js';
import '../support/seed.js';

const METHODS = ['GET', 'HEAD', 'POST'];
const PATHS = ['/', '/a', '/a/', '/ab', '/a/b', '/a/b/', '/a/b/c', '/b'];

it('finds exactly the rules that no request reaches', () => {
  const methods = fc.option(fc.subarray(METHODS, { minLength: 1 }), { nil: undefined });
  const anyRules = fc.array(fc.record({ path: fc.constantFrom(...PATHS), methods }), { maxLength: 8 });
  const property = fc.property(anyRules, (rules) => {
    const compiled = rules.map((rule) => compileRule({ ...rule, allow: 'anyone' }));
    const firstMatch = (path, method) =>
      compiled.findIndex((rule) => (rule.methods?.has(method) ?? true) && rule.path.covers({ path }));
    const reached = PATHS.flatMap((path) => [...METHODS, 'PUT'].map((method) => firstMatch(path, method)));
    const unreached = rules.map((_, position) => !reached.includes(position));
    expect(shadowingRules(rules).map((earlier) => earlier.length > 0)).toEqual(unreached);
  });
  fc.assert(property);
});

it('names each of the rules that together hide another', async () => {
  const rules = [{ methods: ['GET'] }, { path: '/a', methods: ['POST'] }, { path: '/a/b', methods: ['HEAD', 'POST'] }];
  const upstreams = [{ url: 'http://127.0.0.1:1', rules: rules.map((rule) => ({ ...rule, allow: 'anyone' })) }];
  const { warnings } = await tryConfig({ upstreams });
  expect(warnings).toContain('rules[2]: this rule is never reached: rules[0] or rules[1] matches first');
});
