import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe } from 'vitest';
import { folderWith } from '../support/programs.js';

// The release is built from the history, so that it writes each store afresh and nothing in the store has expired.
const RELEASE = 'a0652bc417ea317ce537da8eb52d25543fc0d84c';

const lockfile = spawnSync('git', ['show', `${RELEASE}:package-lock.json`], { encoding: 'utf8' });

/** Whether the checkout has every package of the release, in the same version. Then nothing needs installing. */
function hasSamePackages() {
  const current = JSON.parse(readFileSync('package-lock.json', 'utf8')).packages;
  const released = Object.entries(JSON.parse(lockfile.stdout).packages).filter(([path]) => path !== '');
  return released.every(([path, { version }]) => current[path]?.version === version);
}

function missingForBuild() {
  if (lockfile.status !== 0) return `commit ${RELEASE} in the git history`;
  if (!hasSamePackages() && process.env.TEST_INSTALL !== 'true')
    return "TEST_INSTALL=true, to install the release's packages";
  return undefined;
}

/** A suite that runs the release. If that cannot be built, the suite is skipped by name, or fails if CI=true. */
export function describeWithRelease(title, suite) {
  const missing = missingForBuild();
  if (!missing || process.env.CI === 'true') return describe(title, suite);
  console.warn(`Skipped "${title}": it needs ${missing}.`);
  return describe.skip(`${title} (needs ${missing})`, suite);
}

/** Builds the release, and returns the path of its command. */
export function buildRelease() {
  if (lockfile.status !== 0) throw new Error(`commit ${RELEASE} is missing; run "git fetch --unshallow"`);
  const cwd = folderWith();
  execFileSync('git', ['archive', '--output', join(cwd, 'source.tar'), RELEASE]);
  execFileSync('tar', ['-xf', 'source.tar'], { cwd });
  if (hasSamePackages()) symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  else {
    // These would point npm at the checkout.
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !/^npm_(package|config_local)/.test(name)),
    );
    execFileSync('npm', ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'], { cwd, env });
  }
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd });
  return join(cwd, 'dist/cli/main.js');
}
