import { createRequire } from 'node:module';

export async function run(): Promise<number> {
  const { version } = createRequire(import.meta.url)('postern/package.json') as { version: string };
  console.log(`postern ${version}`);
  return 0;
}
