import { stringifyYaml } from '../files/yaml-output.js';
import type { Resource } from '../resources/kind.js';
import type { Secret } from '../resources/kinds/core.js';
import { TOKEN_SECRET } from '../resources/service-accounts.js';
import { printableLine } from '../telemetry/terminal-text.js';
import { LAST_APPLIED } from './apply.js';

export const AS_TABLE = { accept: 'application/json;as=Table;v=v1;g=meta.k8s.io' };

export interface Table {
  columnDefinitions: { name: string; priority: number }[];
  rows: { cells: unknown[]; object: Resource }[];
}

export function formatTable(table: Table, { wide = false, namespaces = false } = {}): string {
  const shown = (_: unknown, at: number): boolean => wide || table.columnDefinitions[at]?.priority === 0;
  const lines = [
    ['NAMESPACE', ...table.columnDefinitions.filter(shown).map(({ name }) => name.toUpperCase())],
    ...table.rows.map(({ cells, object }) => [object.metadata.namespace, ...cells.filter(shown)]),
  ].map((line) => line.slice(namespaces ? 0 : 1).map((cell) => String(cell ?? '')));
  return aligned(lines);
}

export function aligned(rows: readonly (readonly string[])[]): string {
  const lines = rows.map((cells) => cells.map(printableLine));
  const widths = lines[0]?.map((_, at) => lines.reduce((most, line) => Math.max(most, line[at]?.length ?? 0), 0)) ?? [];
  const padded = lines.map((line) => line.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('   '));
  return padded.map((line) => line.trimEnd()).join('\n');
}

export function formatYaml(value: unknown): string {
  return stringifyYaml(value).replace(/\n$/, '');
}

/** An object for reading: no bookkeeping, nothing that is empty, and no secret but a service account's token. */
export function describeObject(object: Resource): string {
  const { apiVersion: _version, kind, metadata, ...fields } = object;
  const { [LAST_APPLIED]: _record, ...annotations } = metadata.annotations ?? {};
  const { name, namespace, labels, creationTimestamp: created } = metadata;
  const all = { name, namespace, created, labels, annotations, ...fields, ...concealed(object) };
  const filled = Object.entries(all).filter(
    ([, value]) => !/^(null|""|\[\]|\{\})$/.test(JSON.stringify(value ?? null)),
  );
  const titled = filled.map(([field, value]) => [field.charAt(0).toUpperCase() + field.slice(1), value]);
  return formatYaml({ Kind: kind, ...Object.fromEntries(titled) });
}

function concealed(object: Resource): object {
  if (object.kind === 'OAuthClient') return { secret: undefined, additionalSecrets: undefined };
  if (object.kind !== 'Secret') return {};
  const { type, data = {} } = object as Secret;
  const entries = Object.entries(data).map(([key, encoded]) => {
    const bytes = Buffer.from(encoded, 'base64');
    return [key, type === TOKEN_SECRET && key === 'token' ? bytes.toString() : `${bytes.length} bytes`];
  });
  return { data: Object.fromEntries(entries) };
}
