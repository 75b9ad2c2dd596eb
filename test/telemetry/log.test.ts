import { Writable } from 'node:stream';
import { pino } from 'pino';
import { expect, it } from 'vitest';
import { withoutWaiting } from '../../src/telemetry/log.js';
import { retainedBy } from '../support/heap.js';

it('lines that wait for a stuck reader do not keep the headers that they quote', () => {
  const log = pino({}, { write: withoutWaiting(new Writable({ write() {} }), () => {}) });
  expect(retainedBy((path) => log.info({ path }))).toBeLessThan(3e6);
  // Until here, so that the log is not collected with what it holds.
  log.flush();
});
