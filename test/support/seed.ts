import fc from 'fast-check';

// `npm run fuzz` sets both, for longer runs on new ground.
fc.configureGlobal({ seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
