import { beforeAll } from 'vitest';
import { ENGLISH, POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { storeConformance } from './conformance.js';

describeWith(POSTGRES, 'a store in PostgreSQL', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  // Most real databases sort by a language's rules, and not by bytes.
  storeConformance(() => postgres.newDatabase(ENGLISH));
});
