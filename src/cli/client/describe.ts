import { type ApiClient, ServerError } from '../../client/api-client.js';
import { AS_TABLE, describeObject, formatTable, type Table } from '../../client/printing.js';
import { discover, pathOf, selectionOf } from '../../client/resources.js';
import type { Resource } from '../../resources/kind.js';
import { Event } from '../../resources/kinds/event.js';
import { clientCommand, note, print } from './command.js';

const help = `Shows objects for reading, with their events. With no name, it shows all of the kind.
Of a secret it shows only the sizes, except for a service account's token.

Usage:
  postern describe KIND [NAME…]
  postern describe sa/proxy -n tools`;

async function eventsOf(client: ApiClient, { kind, metadata: { name, namespace } }: Resource): Promise<string> {
  if (!namespace) return '';
  const fieldSelector = `involvedObject.kind=${kind},involvedObject.name=${name.replace(/[\\,=]/g, '\\$&')}`;
  const path = `${pathOf(Event, namespace)}?${new URLSearchParams({ fieldSelector })}`;
  try {
    const table = await client.send<Table>('GET', path, undefined, AS_TABLE);
    return table.rows.length > 0 ? `\nEvents:\n${formatTable(table).replace(/^/gm, '  ')}` : '';
  } catch (error) {
    if (error instanceof ServerError && error.status === 403) return '\nEvents: you may not list them';
    throw error;
  }
}

export const run = clientCommand(
  { name: 'describe', help, flags: {}, words: [1, Infinity] },
  async ({ words, connect }) => {
    const client = connect();
    const [type, names] = selectionOf(await discover(client), words);
    const objects =
      names.length > 0
        ? await Promise.all(names.map((name) => client.send<Resource>('GET', pathOf(type, client.namespace, name))))
        : ((await client.send<{ items?: Resource[] }>('GET', pathOf(type, client.namespace))).items ?? []);
    if (objects.length === 0) note(`There are no ${type.plural}${type.namespaced ? ` in ${client.namespace}` : ''}.`);
    for (const [at, object] of objects.entries()) {
      print(`${at > 0 ? '\n' : ''}${describeObject(object)}${await eventsOf(client, object)}`);
    }
  },
);
