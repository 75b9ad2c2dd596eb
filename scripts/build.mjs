// Compiles src/ into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', process.argv.slice(2), { stdio: 'inherit' });
chmodSync('dist/cli/main.js', 0o755);
