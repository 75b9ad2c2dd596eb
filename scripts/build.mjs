// Bundles src/ into dist/. Each `await import()` stays a file of its own, which is loaded only if it is reached.
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'rolldown';

/** Nearly every start loads these, and Node.js takes longer to open their hundreds of files than to run them. */
const BUNDLED = ['zod', 'yaml', 'hono', '@hono/node-server', 'lru-cache', 'pino', 'prom-client', 'undici'];

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const within = (id) => (name) => id === name || id.startsWith(`${name}/`);

rmSync('dist', { recursive: true, force: true });
const { output } = await build({
  input: {
    'cli/main': 'src/cli/main.ts',
    // A worker thread's file, and the module that starts it by that name.
    'hashing-worker': 'src/identity/providers/htpasswd/hashing-worker.ts',
    hashing: 'src/identity/providers/htpasswd/hashing.ts',
  },
  platform: 'node',
  external: (id) => Object.keys(dependencies).some(within(id)) && !BUNDLED.some(within(id)),
  output: { dir: 'dist', comments: false },
});
chmodSync('dist/cli/main.js', 0o755);

const modules = output.flatMap((chunk) => chunk.moduleIds ?? []);
const packages = new Set(modules.flatMap((id) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(id)?.[0] ?? []));
const notices = [...packages].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`# ${name} ${version} (${license})`, ...texts.map((file) => readFileSync(`${folder}/${file}`, 'utf8'))].join(
    '\n\n',
  );
});
writeFileSync('dist/LICENSES.md', notices.join('\n\n'));
