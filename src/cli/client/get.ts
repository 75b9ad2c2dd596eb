import { AS_TABLE, formatTable, formatYaml, type Table } from '../../client/printing.js';
import { discover, labelOf, pathOf, selectionOf } from '../../client/resources.js';
import type { Resource } from '../../resources/kind.js';
import { formatJson } from '../../telemetry/terminal-text.js';
import { clientCommand, note, print } from './command.js';

const help = `Lists objects, or prints them whole. KIND is a plural, a singular or a short name, such as users or sa.

Usage:
  postern get KIND [NAME…]
  postern get KIND/NAME -o yaml
  postern get rolebindings -n tools -o wide`;

const flags = {
  output: { value: 'FORMAT', short: 'o', help: 'wide, name, yaml or json. Default: a table.' },
  selector: { value: 'LABELS', short: 'l', help: 'Only objects with these labels, such as team=red,!old.' },
  'field-selector': { value: 'FIELDS', help: 'Only objects with these fields, such as userName=alice.' },
  'all-namespaces': { short: 'A', help: 'List across all projects.' },
} as const;

const FORMATS = ['wide', 'name', 'yaml', 'json'];

export const run = clientCommand(
  { name: 'get', help, flags, words: [1, Infinity] },
  async ({ words, flags, connect }) => {
    const { output, selector: labelSelector = '', 'field-selector': fieldSelector = '' } = flags;
    if (output !== undefined && !FORMATS.includes(output))
      throw new Error(`--output must be one of ${FORMATS.join(', ')}`);
    const client = connect();
    const [type, names] = selectionOf(await discover(client), words);
    const everywhere = type.namespaced && flags['all-namespaces'] === true;
    if (names.length > 0 && (everywhere || labelSelector || fieldSelector)) {
      throw new Error('give either names, or selectors and --all-namespaces');
    }
    const all = `${pathOf(type, everywhere ? undefined : client.namespace)}?${new URLSearchParams({ labelSelector, fieldSelector })}`;
    const paths = names.length > 0 ? names.map((name) => pathOf(type, client.namespace, name)) : [all];
    const read = <T>(headers?: Record<string, string>): Promise<T[]> =>
      Promise.all(paths.map((path) => client.send<T>('GET', path, undefined, headers)));

    if (output === undefined || output === 'wide') {
      const tables = await read<Table>(AS_TABLE);
      const table = {
        columnDefinitions: tables[0]?.columnDefinitions ?? [],
        rows: tables.flatMap(({ rows }) => rows ?? []),
      };
      if (table.rows.length > 0) return print(formatTable(table, { wide: output === 'wide', namespaces: everywhere }));
      return note(`There are no ${type.plural}${type.namespaced && !everywhere ? ` in ${client.namespace}` : ''}.`);
    }
    const items = (await read<Resource & { items?: Resource[] }>()).flatMap((reply) => reply.items ?? reply);
    const result = names.length === 1 ? items[0] : { apiVersion: 'v1', kind: 'List', items };
    if (output === 'name') for (const { metadata } of items) print(labelOf(type, metadata.name));
    else console.log(output === 'json' ? formatJson(result) : formatYaml(result));
  },
);
