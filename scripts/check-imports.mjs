// Fails if files import each other in a circle, or a folder imports one that stands above it.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';

/** From the top down. A folder may import only those after it. */
const LAYERS = [
  ...['cli', 'client', 'server', 'sidecar', 'kubernetes', 'api', 'oauth', 'proxy', 'session', 'authn', 'authority'],
  ...['config', 'admission', 'projects', 'pages', 'identity', 'keys', 'http', 'rbac', 'store', 'resources'],
  ...['settings', 'files', 'telemetry', 'faults'],
];

const root = process.argv[2] ?? 'src';
const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.ts'));
const imports = new Map(files.map((file) => [file, importsOf(file)]));
const faults = [];

function importsOf(file) {
  const specifiers = readFileSync(join(root, file), 'utf8').matchAll(/(?:from|import)\s*\(?\s*'(\.[^']*)\.js'/g);
  return [...specifiers].map((match) => join(dirname(file), `${match[1]}.ts`));
}

const layerOf = (file) => LAYERS.indexOf(file.split(sep)[0]);
for (const [file, targets] of imports) {
  if (layerOf(file) < 0) faults.push(`${file} is in a folder that LAYERS does not list`);
  for (const target of targets) {
    if (layerOf(target) < layerOf(file)) faults.push(`${file} imports ${target}, which stands above it`);
  }
}

const cleared = new Set();
function visit(file, trail) {
  if (trail.includes(file)) faults.push(`cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' -> ')}`);
  else if (!cleared.has(file)) {
    for (const target of imports.get(file) ?? []) visit(target, [...trail, file]);
    cleared.add(file);
  }
}
for (const file of files) visit(file, []);

console.log(faults.length > 0 ? faults.join('\n') : `Imports run one way in ${files.length} files.`);
process.exitCode = faults.length > 0 ? 1 : 0;
