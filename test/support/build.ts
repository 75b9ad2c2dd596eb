import { execFileSync } from 'node:child_process';

/** Tests drive the built command. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
}
