import { createdAt, type Resource } from '../../resources/kind.js';
import type { Page } from '../rest/paging.js';

type Cell = string | number | boolean | readonly string[] | undefined;

/** By heading. A heading that ends in `+` is shown only in wide output. */
export type Columns<T> = Readonly<Record<string, (object: T) => Cell>>;

const UNITS: readonly (readonly [string, number])[] = [
  ['y', 365 * 86_400],
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
];

/** In the largest unit of which at least two have passed. */
export function since(time: number): string {
  if (Number.isNaN(time)) return '<unknown>';
  const seconds = Math.max(0, Math.floor((Date.now() - time) / 1000));
  const [unit, length] = UNITS.find(([, length]) => seconds >= 2 * length) ?? ['s', 1];
  return `${Math.floor(seconds / length)}${unit}`;
}

export const Name = ({ metadata }: Resource): string => metadata.name;
export const Age = (object: Resource): string => since(createdAt(object));

export function wantsTable(request: Request): boolean {
  const [first = ''] = request.headers.get('accept')?.split(',') ?? [];
  const parameters = first.split(';').map((parameter) => parameter.trim());
  return parameters.includes('as=Table') && parameters.includes('v=v1');
}

/** What `kubectl get` prints. */
export function tableOf<T extends Resource>(page: Page<T>, columns: Columns<T>, query: URLSearchParams): object {
  const apiVersion = 'meta.k8s.io/v1';
  const included = query.get('includeObject');
  const columnDefinitions = Object.keys(columns).map((heading) => ({
    name: heading.replace(/\+$/, ''),
    type: 'string',
    format: heading.startsWith('Name') ? 'name' : '',
    description: '',
    priority: Number(heading.endsWith('+')),
  }));
  const rows = page.items.map((object) => {
    const partial = { kind: 'PartialObjectMetadata', apiVersion, metadata: object.metadata };
    const cells = Object.values(columns).map((cell) => cell(object) ?? '');
    return {
      cells: cells.map((cell) => (typeof cell === 'object' ? cell.join(', ') : cell)),
      object: included === 'None' ? undefined : included === 'Object' ? object : partial,
    };
  });
  return { kind: 'Table', apiVersion, metadata: page.metadata, columnDefinitions, rows };
}
