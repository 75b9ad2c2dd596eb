import { readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openDatabase, openStore } from '../../src/store/open.js';
import { folderWith } from '../support/programs.js';
import { storeConformance } from './conformance.js';

describe('a store in SQLite', () => storeConformance(() => folderWith()));

it('lets the event loop go on while a commit waits for the disk', async () => {
  const database = await openDatabase(folderWith());
  let committed = false;
  const write = database.exclusively((query) => query('UPDATE postern_state SET format = format'));
  void write.then(() => {
    committed = true;
  });
  // Only microtasks run meanwhile, and far more of them than a transaction has.
  for (let count = 0; count < 1000; count++) await undefined;
  expect(committed).toBe(false);
  await write;
  await database.close();
});

describe('the store folder', () => {
  it('is private to the user', async () => {
    const folder = join(folderWith(), 'data');
    const store = await openStore(folder);
    const modes = readdirSync(folder).map((file) => statSync(join(folder, file)).mode & 0o777);
    await store.close();
    expect(new Set(modes)).toEqual(new Set([0o600]));
    expect(statSync(folder).mode & 0o777).toBe(0o700);
  });

  it('may hold a link to a database elsewhere', async () => {
    const [real, folder] = [folderWith(), folderWith()];
    await (await openStore(real)).close();
    symlinkSync(join(real, 'postern.db'), join(folder, 'postern.db'));
    const store = await openStore(folder);
    await expect(store.check()).resolves.toBeUndefined();
    await store.close();
    expect(readdirSync(real)).toEqual(['postern.db']);
  });

  it('is refused untouched if a newer release wrote it', async () => {
    const folder = folderWith();
    const database = await openDatabase(folder);
    await database.exclusively((query) => query('UPDATE postern_state SET format = 99'));
    await database.close();
    const before = readFileSync(join(folder, 'postern.db'));
    await expect(openStore(folder)).rejects.toThrow(/format 99, from a newer Postern/);
    expect(readFileSync(join(folder, 'postern.db')).equals(before)).toBe(true);
  });

  it('is refused by name if it holds something else', async () => {
    const folder = folderWith({ 'postern.db': 'not a database, but long enough to have a header' });
    await expect(openStore(folder)).rejects.toThrow(`cannot open the store in ${folder}: file is not a database`);
  });
});
