import { expect, it } from 'vitest';
import { loadAnyConfig } from '../../../src/config/choose.js';
import { Snapshot } from '../../../src/files/snapshot.js';
import { folderWith } from '../../support/programs.js';
import { COOKIE_SECRET } from '../../support/sidecar.js';

function loadWithStarAnd(flag) {
  const args = [
    ...['--authority-url=https://hub.test', '--client-id=wiki', '--client-secret=shh', COOKIE_SECRET],
    ...['--https-address=', '--upstream=http://127.0.0.1:8080', '--email-domain=*', flag],
  ];
  return loadAnyConfig({ args, env: {}, cwd: folderWith({ emails: 'ann@corp.test\n' }) }, new Snapshot());
}

it('--email-domain=* does not override a list of addresses', async () => {
  const { sidecar, warnings } = await loadWithStarAnd('--authenticated-emails-file=emails');
  expect(sidecar.access.emails).toEqual({ domains: [], addresses: new Set(['ann@corp.test']) });
  expect(warnings).toContainEqual(expect.stringContaining('* has no effect'));
});

it('--email-domain=* overrides other domains only with a warning', async () => {
  const { warnings } = await loadWithStarAnd('--email-domain=corp.test');
  expect(warnings).toContainEqual(expect.stringContaining('* admits everyone'));
});
