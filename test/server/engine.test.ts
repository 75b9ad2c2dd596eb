import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startPostern } from '../support/postern.js';

/** The tag changes with V8's flags. */
const REPORT_CHANGE = `const { cachedDataVersionTag: tag } = require('node:v8');
const first = tag();
process.on('exit', () => require('node:fs').writeFileSync('tuned', String(tag() !== first)));`;

it('tunes V8, with no flag that this version of it would complain of', async () => {
  const postern = await startPostern(
    {},
    { files: { 'report.cjs': REPORT_CHANGE }, env: { NODE_OPTIONS: '--require=./report.cjs' } },
  );
  await postern.stop('SIGINT');
  expect(postern.output().match(/^[^{\n].*/gm)).toBeNull();
  expect(readFileSync(join(postern.folder, 'tuned'), 'utf8')).toBe('true');
});
