// Runs every file that has fast-check properties, again and again with new seeds: npm run fuzz -- [minutes]
// FUZZ_SEED repeats one round, and FUZZ_RUNS sets how many cases each property gets in a round.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';

const minutes = Number(process.argv[2] ?? 5);
const runs = Number(process.env.FUZZ_RUNS ?? 5000);
if (!(minutes >= 0 && Number.isInteger(runs) && runs > 0) || !/^(-?\d+)?$/.test(process.env.FUZZ_SEED ?? '')) {
  console.error('Usage: [FUZZ_SEED=N] [FUZZ_RUNS=N] npm run fuzz -- [minutes]');
  process.exit(2);
}

const files = readdirSync('test', { recursive: true })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts') && readFileSync(path, 'utf8').includes("from 'fast-check'"));

const deadline = Date.now() + minutes * 60_000;
do {
  const seed = process.env.FUZZ_SEED || randomInt(2 ** 31);
  console.log(`Seed ${seed}: ${runs} cases for each property in ${files.length} files.`);
  const { status } = spawnSync('node_modules/.bin/vitest', ['run', '--testTimeout=0', ...files], {
    stdio: 'inherit',
    env: { ...process.env, FUZZ_SEED: String(seed), FUZZ_RUNS: String(runs) },
  });
  if (status !== 0) {
    console.error(`To repeat this: FUZZ_SEED=${seed} FUZZ_RUNS=${runs} npm run fuzz`);
    process.exit(1);
  }
} while (!process.env.FUZZ_SEED && Date.now() < deadline);
