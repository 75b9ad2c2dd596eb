import fc from 'fast-check';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { readPage } from '../../src/api/rest/paging.js';
import { stamped } from '../../src/config/manifests/file.js';
import { ConfigMap } from '../../src/resources/kinds/core.js';
import { currentPosition } from '../../src/store/changes.js';
import { openDatabase, openStore } from '../../src/store/open.js';
import { OverlayStore } from '../../src/store/overlay.js';
import { readRange } from '../../src/store/range.js';
import { SqlStore } from '../../src/store/sql-store.js';
import { ENGLISH, POSTGRES, sql, startPostgres } from '../support/postgres.js';
import { atEnd, describeWith, folderWith } from '../support/programs.js';

const map = (namespace, name) => ({ kind: 'ConfigMap', metadata: { namespace, name } });
const declared = (object) => stamped(object, ConfigMap, 'policy.yaml');
const numbered = (count, suffix = '') =>
  Array.from({ length: count }, (_, n) => map('app', `${String(n).padStart(5, '0')}${suffix}`));

async function fill(store, objects) {
  await store.transaction(async (writer) => {
    for (const object of objects) await writer.create(ConfigMap, object);
  });
}

function pageOf(store, query, listing = {}) {
  return readPage(store, new URLSearchParams(query), { kind: ConfigMap, passes: () => true, ...listing });
}

async function* walk(store, limit, listing = {}) {
  let token = '';
  do {
    const page = await pageOf(store, { limit, continue: token }, listing);
    yield page;
    token = page.metadata.continue;
  } while (token);
}

it('gives each object once and in order, in full pages, however stored and declared ones interleave', async () => {
  const key = fc.tuple(fc.constantFrom('a', 'a-b', 'b'), fc.nat(150).map(String));
  const objects = fc
    .uniqueArray(key, { selector: String, maxLength: 250, size: 'max' })
    .map((keys) => keys.map(([namespace, name]) => map(namespace, name)));
  const options = [
    fc.integer({ min: 1, max: 130 }),
    fc.constantFrom(undefined, 'a-b'),
    fc.integer({ min: 1, max: 40 }),
  ];
  const property = fc.asyncProperty(
    objects,
    objects,
    ...options,
    async (stored, manifests, limit, namespace, every) => {
      const store = new OverlayStore(await openStore());
      await fill(store, stored);
      await store.declare(manifests.map(declared));
      for (const passes of [() => true, ({ metadata }) => metadata.name % every === 0]) {
        const pages = [];
        for await (const { items } of walk(store, limit, { namespace, passes })) pages.push(items);
        expect(pages.flat()).toEqual((await store.list(ConfigMap, { namespace })).filter(passes));
        expect(pages.slice(0, -1).filter((items) => items.length !== limit)).toEqual([]);
      }
      await store.close();
    },
  );
  await fc.assert(property, { numRuns: 15 });
});

it('pages in order through the few names that can pass, stored or declared', async () => {
  const store = new OverlayStore(await openStore());
  await fill(
    store,
    ['a', 'c', 'd', 'x'].map((name) => map('app', name)),
  );
  await store.declare([declared(map('app', 'b'))]);
  const listing = { namespace: 'app', names: () => ['d', 'missing', 'b', 'a', 'c'] };
  const pages = [];
  for await (const { items } of walk(store, 2, listing)) pages.push(items.map(({ metadata }) => metadata.name).join());
  expect(pages).toEqual(['a,b', 'c,d']);
  await store.close();
});

describe('the rows that a page reads', () => {
  /** The most rows that any of the first pages read, in a list of this length with as many declared objects. */
  async function rowsPerPage(count, listing) {
    const database = await openDatabase(folderWith());
    let rows = 0;
    const query = async (text, values) => {
      const result = await database.query(text, values);
      if (text.includes('postern_objects')) rows += result.length;
      return result;
    };
    const store = new OverlayStore(new SqlStore({ ...database, query }, await currentPosition(query)));
    await fill(store, numbered(count));
    await store.declare(numbered(count, '-declared').map(declared));
    const counts = [];
    rows = 0;
    for await (const _ of walk(store, 10, listing)) {
      if (counts.push(rows) === 5) break;
      rows = 0;
    }
    await store.close();
    return Math.max(...counts);
  }

  it.each([
    ['of a whole list', {}],
    ['of a namespace', { namespace: 'app' }],
    ['with a filter', { passes: ({ metadata }) => metadata.name.endsWith('7') }],
    ['for a few names', { namespace: 'app', names: () => ['00900', '00007', 'missing'] }],
  ])('%s do not grow with the list', async (_, listing) => {
    const [short, long] = [await rowsPerPage(1000, listing), await rowsPerPage(3000, listing)];
    expect([long, long > 0, long <= 300]).toEqual([short, true, true]);
  });
});

describe('a continue token', () => {
  let store;
  let first;
  beforeAll(async () => {
    store = await openStore();
    atEnd(() => store.close());
    await fill(store, numbered(5));
    first = (await pageOf(store, { limit: 2 })).metadata;
  });

  it('comes with the count of what remains of a short list', () => expect(first.remainingItemCount).toBe(3));

  it('is refused for another namespace', async () => {
    await expect(pageOf(store, { continue: first.continue }, { namespace: 'b' })).rejects.toMatchObject({ code: 400 });
  });

  it('lasts through later changes, and expires when they are swept', async () => {
    await fill(store, [map('app', 'later')]);
    expect((await pageOf(store, { continue: first.continue })).items).toHaveLength(4);
    vi.setSystemTime(Date.now() + 600_000);
    await store.sweep().finally(vi.useRealTimers);
    await expect(pageOf(store, { continue: first.continue })).rejects.toMatchObject({ code: 410 });
  });
});

describe('the database finds a page without reading the list', () => {
  /** The plan of the statement that reads a range, with and without a namespace. */
  async function plansOf(location, explain) {
    const store = await openStore(location);
    await fill(store, numbered(1));
    await store.close();
    const database = await openDatabase(location);
    await database.exclusively((query) =>
      query(`INSERT INTO postern_objects WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
             SELECT 'ConfigMap', 'app', 'n' || i, NULL, NULL, '{}' FROM n`),
    );
    const plans = [];
    const query = async (text, values) => {
      plans.push(await explain(text.replace(/\$(\d)/g, (_, n) => (n === '4' ? values[3] : `'${values[n - 1]}'`))));
      return [];
    };
    for (const namespace of [undefined, 'app']) {
      const range = { namespace, after: { namespace: 'app', name: 'n2' }, limit: 100 };
      await readRange({ byteOrder: database.byteOrder, query }, 'ConfigMap', range);
    }
    await database.close();
    return plans;
  }

  it('in SQLite', async () => {
    const folder = folderWith();
    const { default: Libsql } = await import('libsql');
    const explain = (text) => new Libsql(`${folder}/postern.db`).prepare(`EXPLAIN QUERY PLAN ${text}`).all();
    for (const plan of await plansOf(folder, explain)) {
      const steps = plan.map(({ detail }) => detail).filter((step) => /postern_objects|ORDER BY/.test(step));
      expect(steps).toEqual([expect.stringMatching(/^SEARCH .* USING INDEX .*name\)?>/)]);
    }
  });

  describeWith(POSTGRES, 'in PostgreSQL', () => {
    it('whatever its locale, with or without statistics', async () => {
      const url = await (await startPostgres()).newDatabase(ENGLISH);
      const analyze = (text) => sql(url, `EXPLAIN (ANALYZE, FORMAT JSON) ${text}`);
      const statements = await plansOf(url, (text) => text);
      const plans = await Promise.all(statements.map(analyze));
      await sql(url, 'ANALYZE');
      plans.push(...(await Promise.all(statements.map(analyze))));
      for (const plan of plans) {
        const rows = [...JSON.stringify(plan).matchAll(/"(?:Actual Rows|Rows Removed by Filter)":(\d+)/g)];
        expect(Math.max(...rows.map(([, count]) => Number(count))), JSON.stringify(plan)).toBe(100);
      }
    });
  });
});
