import { expect } from 'vitest';
import { launch } from './programs.js';

/** Runs a command that starts the demo, and reads what it prints. */
export async function startDemo(command, args, options) {
  const demo = launch(command, [...args, 'demo', '--http-address', '127.0.0.1:0'], options);
  await expect.poll(demo.output, { timeout: 30_000 }).toContain('Ctrl+C');
  const [, url, user, password] = /URL: +(\S+)\s+User: +(\S+)\s+Password: +(\S+)/.exec(demo.output());
  return { ...demo, url, user, password };
}
