import { vi } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.js';

/** Runs a command without the cost of a process, and returns `{ code, stdout, stderr }` as `runPostern` would. */
export async function runInProcess([name, ...args]) {
  const printed = { stdout: '', stderr: '' };
  const capture = (method, stream) =>
    vi.spyOn(console, method).mockImplementation((text) => {
      printed[stream] += `${text}\n`;
    });
  const spies = [capture('log', 'stdout'), capture('error', 'stderr')];
  try {
    const code = await (await COMMANDS[name].load()).run(args);
    return { code, ...printed };
  } catch (error) {
    return { ...printed, code: 1, stderr: `${printed.stderr}postern: ${error.message}\n` };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}
