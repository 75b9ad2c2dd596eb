import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../../files/text.js';

export async function readInput(): Promise<string> {
  return decodeText(await buffer(process.stdin));
}

/** Asks at the terminal. With none, the answer is the first line of standard input. */
export async function ask(question: string, { hidden = false } = {}): Promise<string> {
  if (!process.stdin.isTTY) return (await readInput()).split('\n')[0] ?? '';
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  if (hidden) process.stderr.write(question);
  try {
    return await new Promise((resolve, reject) => {
      lines.on('close', () => reject(new Error('cancelled')));
      lines.question(question).then(resolve, () => reject(new Error('cancelled')));
    });
  } finally {
    lines.close();
    if (hidden) process.stderr.write('\n');
  }
}

/** If this fails the person can still follow the address, which the caller prints. */
export function openBrowser(url: string): void {
  const openers: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };
  const [command = 'xdg-open', ...args] = process.env.BROWSER
    ? [process.env.BROWSER]
    : (openers[process.platform] ?? []);
  spawn(command, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}
