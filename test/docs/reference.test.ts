// Holds postern.schema.json and docs/reference.md to the config's schema. `npm run reference` writes them anew.
import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { FLAGS } from '../../src/config/flags.js';
import { configFile } from '../../src/config/schema.js';

const { required: _filledInByTheLoader, ...generated } = z.toJSONSchema(configFile, { io: 'input', target: 'draft-7' });
const schema = { title: 'postern.yaml', ...generated };

const cell = (text = '') => text.replaceAll('|', '\\|').replaceAll('<', '&lt;').replaceAll('*', '\\*');
const formsOf = (node) => (node.anyOf ?? node.oneOf)?.flatMap(formsOf) ?? [node];
const isReference = (node) => Boolean(node.properties?.file && node.properties.env);

function typeOf(node) {
  const forms = formsOf(node).filter(({ type }) => type !== 'null');
  if (forms.some(isReference)) return 'reference';
  const names = forms.flatMap((form) => {
    if (form.enum || form.const) return (form.enum ?? [form.const]).map((value) => `\`${value}\``);
    if (form.type === 'array') return `list of ${typeOf(form.items ?? {})}`.replace(/ of (mapping|any)$/, '');
    const types = [form.type ?? 'any'].flat().filter((type) => type !== 'null');
    // A number is accepted beside text only to give a better error for it.
    if (types.includes('string') || (forms.some(({ type }) => type === 'string') && form.type === 'number'))
      return 'text';
    return types.map((type) => ({ object: 'mapping', integer: 'number', boolean: 'true or false' })[type] ?? type);
  });
  return [...new Set(names)].join(', ');
}

/** One row for each key below `node`. */
function rowsOf(node, path) {
  return formsOf(node).flatMap((form) => {
    if (form.items) return rowsOf(form.items, `${path}[]`);
    if (isReference(form)) return [];
    return Object.entries(form.properties ?? {}).flatMap(([key, child]) => {
      const name = path ? `${path}.${key}` : key;
      const simple = child.default !== undefined && typeof child.default !== 'object' && child.default !== '';
      const notes = [
        form.required?.includes(key) && 'Required.',
        cell(child.description),
        simple && `Default: \`${child.default}\`.`,
      ];
      return [{ name, type: typeOf(child), notes: notes.filter(Boolean).join(' ') }, ...rowsOf(child, name)];
    });
  });
}

/** The keys that every provider has appear once, with all the types that they take. */
function merged(rows) {
  const byName = new Map();
  for (const row of rows) {
    const first = byName.get(row.name) ?? row;
    byName.set(row.name, first.type === row.type ? first : { ...first, type: `${first.type}, ${row.type}` });
  }
  return [...byName.values()];
}

const table = (titles, rows) =>
  [titles, titles.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
const settings = merged(rowsOf(schema, '')).map(({ name, type, notes }) => [`\`${name}\``, type, notes]);
const flags = Object.entries(FLAGS).map(([flag, { value, repeats, setting, help }]) => [
  `\`${[`--${flag}`, value, repeats && '…'].filter(Boolean).join(' ')}\``,
  setting ? `\`${setting.join('.')}\`` : '',
  cell(help),
]);

const files = {
  'postern.schema.json': `${JSON.stringify(schema, null, 2)}\n`,
  'docs/reference.md': `# Flags and settings

\`npm run reference\` writes this page from the config's schema. [Configuration](configuration.md) explains references,
durations and precedence. A sidecar has [flags of its own](compatibility.md).

## Flags

${table(['Flag', 'Setting', 'Meaning'], flags)}

## postern.yaml

${table(['Key', 'Type', 'Meaning'], settings)}
`,
};

it.each(Object.entries(files))('%s is up to date', (path, text) => expect(text).toMatchFileSnapshot(resolve(path)));
