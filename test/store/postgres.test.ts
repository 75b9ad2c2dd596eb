import { beforeAll } from 'vitest';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { storeConformance } from './conformance.js';

describeWith(POSTGRES, 'a store in PostgreSQL', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  storeConformance(() => postgres.newDatabase());
});
