import { expect, it } from 'vitest';
import { startPostern } from '../support/postern.js';

it('sets no flag that this version of V8 would complain of', async () => {
  const postern = await startPostern();
  await postern.stop('SIGINT');
  expect(postern.output().match(/^[^{\n].*/gm)).toBeNull();
});
