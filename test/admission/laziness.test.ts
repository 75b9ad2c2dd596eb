import { expect, it } from 'vitest';
import { request } from '../support/client.js';
import { loadedBy, NAME_LOADS } from '../support/loaded.js';
import { groupObject, startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';

it('is not loaded by a plain proxy', async () => {
  const upstreams = [{ url: `http://127.0.0.1:${await freePort()}` }];
  const postern = await startPostern({ upstreams }, { objects: [groupObject('dev', [])], env: NAME_LOADS });
  expect((await request(postern.url)).status).toBe(401);
  await postern.stop('SIGINT');
  const folders = new Set(loadedBy(postern.output()).match(/(?<=^src\/)\w+/gm));
  expect(folders).toContain('proxy');
  expect(folders).not.toContain('admission');
});
