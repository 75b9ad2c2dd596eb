import { execFileSync } from 'node:child_process';

/** Tests drive the built command. Types are checked by their own step. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.mjs', '--noCheck'], { stdio: 'inherit' });
}
