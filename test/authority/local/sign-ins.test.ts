import { expect, it, vi } from 'vitest';
import { SignIns } from '../../../src/authority/local/sign-ins.js';
import { htpasswdProvider } from '../../../src/identity/providers/htpasswd/provider.js';
import { openStore } from '../../../src/store/open.js';

it('goes through the sign-ins only when the password file has changed', async () => {
  const store = await openStore();
  const list = vi.spyOn(store, 'list');
  const counts = [];
  for (const text of ['first', 'first', 'second', 'second', 'first']) {
    const provider = htpasswdProvider(new Map([['alice', { scheme: 'sha1', text }]]));
    await new SignIns(store, [{ name: 'local', provider }]).endLapsed();
    counts.push(list.mock.calls.length);
  }
  expect(counts).toEqual([1, 1, 2, 2, 3]);
  await store.close();
});
