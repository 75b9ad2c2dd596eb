import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { question } from '../../src/proxy/explain.js';
import { explainFromConfig } from '../../src/server/local/explain.js';
import { bindingObject } from '../rbac/objects.js';
import { tryConfig } from '../support/loading.js';
import { groupObject, htpasswd, LOCAL_PROVIDER, manifest, runPostern } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

const REVIEW = { review: { namespace: 'shop', resource: 'services' } };

function filesFor(user, allow, objects) {
  const upstreams = [{ url: 'http://127.0.0.1:1', rules: [{ allow }] }];
  const config = stringify({ manifests: ['policy.yaml'], identityProviders: [LOCAL_PROVIDER], upstreams });
  return { 'postern.yaml': config, 'users.htpasswd': htpasswd(user), 'policy.yaml': manifest(objects) };
}

async function hintsFor(user, allow, objects = []) {
  const { config, warnings } = await tryConfig('', { files: filesFor(user, allow, objects) });
  const { allowed, findings } = await explainFromConfig(question.parse({ user, method: 'GET', url: '/' }), config);
  return { allowed, warnings, hints: findings.filter(([label]) => label === 'Similar').map(([, text]) => text) };
}

describe('a name that only looks right', () => {
  it.each([
    ['alice', 'Alice', '"Alice", which differs from "alice" only by case'],
    ['jos\u00e9', 'jose\u0301', '"jose<U+0301>", which differs from "jos<U+00E9>" only by Unicode normalisation'],
    ['alice', 'ali\u200bce', '"ali<U+200B>ce", which differs from "alice" only by invisible characters'],
    ['alice', 'alice ', '"alice ", which differs from "alice" only by spaces at the start or end'],
    ['alice', '\uff21lice', '"<U+FF21>lice", which differs from "alice" only by Unicode normalisation and case'],
  ])('is refused, and pointed at, when %s is listed in a Group as %j', async (user, member, difference) => {
    const { allowed, hints, warnings } = await hintsFor(user, { groups: ['ops'] }, [groupObject('ops', [member])]);
    expect([allowed, hints]).toEqual([false, [`Group "ops" lists ${difference}`]]);
    expect(warnings).toContain(`policy.yaml: Group "ops": names the user ${difference}`);
  });

  const ops = groupObject('ops', ['alice']);
  it.each([
    ['the rule names the user "ALICE"', { users: ['ALICE'] }, []],
    ['the rule names the group "Ops"', { groups: ['Ops'] }, [ops]],
    ['of ClusterRole "view" names the user "Alice"', REVIEW, [bindingObject('view', 'User Alice', 'shop')]],
    ['of ClusterRole "view" names the group "OPS"', REVIEW, [ops, bindingObject('view', 'Group OPS', 'shop')]],
    ['Group "ops" lists "Alice"', REVIEW, [groupObject('ops', ['Alice']), bindingObject('view', 'Group ops', 'shop')]],
  ])('is pointed at where %s', async (hint, allow, objects) => {
    const { hints, warnings } = await hintsFor('alice', allow, objects);
    expect(hints).toEqual([expect.stringContaining(hint)]);
    expect(warnings).toContain('only by case; names must match exactly');
  });

  it('is not brought up where it would change nothing, or is another name', async () => {
    const objects = [groupObject('other', ['Alice']), groupObject('ops', ['alicia', 'alic\u00e9'])];
    expect((await hintsFor('alice', { groups: ['ops'] }, objects)).hints).toEqual([]);
    expect(await hintsFor('alice', { groups: ['ops'] }, [ops])).toEqual({ allowed: true, hints: [], warnings: '' });
  });

  it('is printed by the command', async () => {
    const cwd = folderWith(filesFor('alice', { groups: ['ops'] }, [groupObject('ops', ['Alice'])]));
    const { code, stdout } = await runPostern(['explain', '--config=postern.yaml', '--user=alice', 'GET', '/'], {
      cwd,
    });
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^Similar +Group "ops" lists "Alice"/m)]);
  });
});
