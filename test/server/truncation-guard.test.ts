import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { bearer } from '../rbac/objects.js';
import { ME, newToken, statusOf } from '../support/operations.js';
import { startPostern } from '../support/postern.js';

const ALICE = { apiVersion: 'user.openshift.io/v1', kind: 'User', metadata: { name: 'alice' } };

describe.concurrent.each([
  ['postern.yaml', (text) => text.slice(0, text.indexOf('identityProviders'))],
  ['users.htpasswd', () => ''],
  ['policy.yaml', () => '# The users\n---\n'],
])('%s, cut so that it lacks everyone', (name, cut) => {
  it('changes nothing if it is soon completed, and ends the sessions if it stays so', async () => {
    const postern = await startPostern({}, { objects: [ALICE] });
    const token = bearer(await newToken(postern, 'alice'));
    const path = join(postern.folder, name);
    const whole = readFileSync(path, 'utf8');

    writeFileSync(path, cut(whole));
    await vi.waitUntil(() => postern.output().includes('a file may be half written'), 30_000);
    await sleep(500);
    expect(await statusOf(postern, ME, token)).toBe(200);
    await postern.rewrite(name, whole);
    expect(await statusOf(postern, ME, token)).toBe(200);

    await postern.rewrite(name, cut(whole));
    expect(await statusOf(postern, ME, token)).toBe(401);
    await postern.rewrite(name, whole);
    expect(await statusOf(postern, ME, token)).toBe(401);
  });
});
