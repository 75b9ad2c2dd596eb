import { expect, it, vi } from 'vitest';
import { answerOf } from '../oauth/world.js';
import { bearer, bindingObject } from '../rbac/objects.js';
import { askForToken, asRoot, BINDINGS, keepDoing, ME, ROOT_OBJECTS, revoke, statusOf } from '../support/operations.js';
import { htpasswd, startPostern } from '../support/postern.js';

const ROUNDS = 20;

it(`keeps all that it acknowledged through ${ROUNDS} kills amid sign-ins and writes`, {
  timeout: 300_000,
}, async () => {
  const names = Array.from({ length: 1000 }, (_, n) => `user${n}`);
  const hub = await startPostern({}, { objects: ROOT_OBJECTS, files: { 'users.htpasswd': htpasswd(...names) } });
  const acknowledged = { users: [], bindings: [], tokens: [], revoked: [] };

  for (let round = 0; round < ROUNDS; round++) {
    const stop = keepDoing(4, async (loop) => {
      const name = names.pop();
      const token = answerOf(await askForToken(hub, name)).access_token;
      acknowledged.users.push(name);
      if (loop % 2 === 0) acknowledged.tokens.push(token);
      else if ((await revoke(hub, token)).status === 200) acknowledged.revoked.push(token);
      const { status } = await asRoot(hub, 'POST', BINDINGS, bindingObject('view', `User ${name}`));
      if (status === 201) acknowledged.bindings.push(`view-${name}`);
    });
    // The kill falls at another point of the work in each round.
    await vi.waitUntil(() => stop.results.length > round % 5, { interval: 1, timeout: 30_000 });
    hub.child.kill('SIGKILL');
    await stop();
    await hub.restart();
  }

  for (const [kind, all] of Object.entries(acknowledged)) expect(all.length, kind).toBeGreaterThanOrEqual(ROUNDS / 2);
  const listed = async (path) => (await asRoot(hub, 'GET', path)).json().items.map(({ metadata }) => metadata.name);
  expect(await listed('/apis/user.openshift.io/v1/users')).toEqual(expect.arrayContaining(acknowledged.users));
  expect(await listed(BINDINGS)).toEqual(expect.arrayContaining(acknowledged.bindings));
  for (const token of acknowledged.tokens) expect(await statusOf(hub, ME, bearer(token))).toBe(200);
  for (const token of acknowledged.revoked) expect(await statusOf(hub, ME, bearer(token))).toBe(401);
});
