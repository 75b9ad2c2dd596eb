import { type Running, serve } from '../server/serve.js';
import { invocationOf } from './invocation.js';

export async function run(args: string[]): Promise<number> {
  await untilStopped(serve(invocationOf(args)));
  return 0;
}

/** SIGTERM drains. SIGINT, from a person at a terminal, stops at once. */
export async function untilStopped(starting: Promise<Running>): Promise<void> {
  const signalled = new Promise<NodeJS.Signals>((resolve) => {
    process.on('SIGTERM', resolve).once('SIGINT', resolve);
  });
  const running = await starting;
  await running.stop((await signalled) === 'SIGTERM');
}
