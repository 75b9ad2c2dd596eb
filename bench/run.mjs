// Usage: npm run bench [-- SCENARIO ...]. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { app } from './peers.mjs';
import { summary } from './report.mjs';
import { OTHER_CORES, tidily } from './rig.mjs';
import { bcrypt } from './scenarios/bcrypt.mjs';
import { download } from './scenarios/download.mjs';
import { forwardAuth } from './scenarios/forward-auth.mjs';
import { loading } from './scenarios/loading.mjs';
import { paging } from './scenarios/paging.mjs';
import { bindings, sessions } from './scenarios/scale.mjs';
import { soak } from './scenarios/soak.mjs';
import { startUp } from './scenarios/start-up.mjs';
import { throughput } from './scenarios/throughput.mjs';

const SCENARIOS = {
  throughput,
  'forward-auth': forwardAuth,
  sessions,
  bindings,
  paging,
  bcrypt,
  download,
  'start-up': startUp,
  loading,
  soak,
};
const PACKAGES = [
  'wrk=wrk',
  'curl=curl',
  'nginx=nginx-light',
  'caddy=caddy',
  'apache2=apache2-bin',
  '/usr/lib/apache2/modules/mod_auth_openidc.so=libapache2-mod-auth-openidc',
];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS);
const cores = availableParallelism();
if (cores < 2 || chosen.some((name) => !(name in SCENARIOS))) {
  console.error(`The benchmark needs Linux and two cores. Its scenarios are: ${Object.keys(SCENARIOS).join(', ')}.`);
  process.exit(1);
}
execFileSync('scripts/packages.sh', PACKAGES, { stdio: 'inherit' });
execFileSync('taskset', ['-a', '-p', '-c', OTHER_CORES, String(process.pid)]);

console.log(`${cpus()[0].model}, ${cores} cores, Node.js ${process.version}\n`);
const { url } = await app();
for (const name of chosen) {
  console.log(`## ${name}\n`);
  await tidily(() => SCENARIOS[name](url));
}
summary();
process.exit(0);
