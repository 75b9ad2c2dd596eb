import { expect, it } from 'vitest';
import { startApp } from '../../support/app.js';
import { loadedBy, NAME_LOADS } from '../../support/loaded.js';
import { statusOf } from '../../support/operations.js';
import { startPostern } from '../../support/postern.js';

it('undici is loaded by the first request that is forwarded, and not before', async () => {
  const upstreams = [{ url: (await startApp()).url, rules: [{ path: '/open', allow: 'anyone' }] }];
  const postern = await startPostern({ upstreams }, { env: NAME_LOADS });
  const hasUndici = () => loadedBy(postern.output()).includes('node_modules/undici/');
  expect([await statusOf(postern, '/oauth/readyz'), hasUndici()]).toEqual([200, false]);
  expect(await statusOf(postern, '/open')).toBe(200);
  await expect.poll(hasUndici).toBe(true);
});
