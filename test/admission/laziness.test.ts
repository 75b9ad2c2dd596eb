import { expect, it } from 'vitest';
import { request } from '../support/client.js';
import { groupObject, startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';

it('is not loaded by a plain proxy', async () => {
  const upstreams = [{ url: `http://127.0.0.1:${await freePort()}` }];
  // With this, Node.js names each module that it loads.
  const postern = await startPostern({ upstreams }, { objects: [groupObject('dev', [])], env: { NODE_DEBUG: 'esm' } });
  expect((await request(postern.url)).status).toBe(401);
  await postern.stop('SIGINT');
  const folders = new Set(postern.output().match(/(?<=\/dist\/)\w+(?=\/)/g));
  expect(folders).toContain('proxy');
  expect(folders).not.toContain('admission');
});
