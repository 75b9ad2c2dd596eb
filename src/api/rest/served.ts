import type { Kind, Resource } from '../../resources/kind.js';
import type { Reader, Writer } from '../../store/store.js';
import type { ApiCall, Verb } from '../endpoint.js';
import type { Columns } from '../wire/table.js';

/** Where the objects of a kind are kept. Each write is one transaction. */
interface Storage<T extends Resource> {
  get(reader: Reader, name: string, namespace?: string): Promise<T | undefined>;
  create(writer: Writer, object: T): Promise<T>;
  update(writer: Writer, object: T): Promise<T>;
  delete(writer: Writer, object: T): Promise<unknown>;
}

/** How one kind of object is served, where that differs from the usual. */
export interface Served<T extends Resource = Resource> {
  readonly kind: Kind<T>;
  /** The kind that this one is a view of. Both have the same fields, and webhooks on either one apply. */
  readonly viewOf?: Kind<T>;
  readonly storage?: Partial<Storage<T>>;
  readonly verbs?: readonly Verb[];
  /** The name of a new object that is sent without one. */
  impliedName?(input: Readonly<Record<string, unknown>>): string;
  readonly columns?: Columns<T>;
  /** What a field selector may name. */
  readonly fields?: readonly string[];
  /** The fields that an update may not change. */
  fixed?(stored: T): readonly (keyof T & string)[];
  /** A misspelt field of this kind could widen a grant, so it is refused whatever `fieldValidation` says. */
  readonly alwaysStrict?: boolean;
  /** Adds what is worked out and not stored. */
  present?(call: ApiCall, object: T): T | Promise<T>;
  /** Whether an object belongs in this caller's lists and watches. */
  visible?(call: Pick<ApiCall, 'policy' | 'principal'>, object: T): boolean;
  /** The names of all objects that can be `visible`, if they are few. A list then reads no others. */
  visibleNames?(call: Pick<ApiCall, 'policy' | 'principal'>): string[] | undefined;
  /** Throws if the caller may not make this write. */
  check?(call: ApiCall, object: T, stored?: T): void | Promise<void>;
  isSelfService?(call: ApiCall): Promise<boolean>;
}

/** Empty unless every part is text, which the schema has yet to check. */
export function joinedName(...parts: unknown[]): string {
  return parts.every((part) => typeof part === 'string') ? parts.join(':') : '';
}

/** The same object under another kind's name. */
export function relabelled<T extends object>(object: T, { apiVersion, kind }: Omit<Resource, 'metadata'>): T {
  return { ...object, apiVersion, kind };
}

export function storageOf<T extends Resource>({ kind, viewOf = kind, storage }: Served<T>): Storage<T> {
  return {
    get: (reader, name, namespace) => reader.get(viewOf, name, namespace),
    create: (writer, object) => writer.create(viewOf, object),
    update: (writer, object) => writer.update(viewOf, relabelled(object, viewOf)),
    delete: (writer, { metadata }) => writer.delete(viewOf, metadata.name, metadata.namespace),
    ...storage,
  };
}

/** A stored object as callers see it. */
export async function shown<T extends Resource>(call: ApiCall, served: Served<T>, object: T): Promise<T> {
  return relabelled((await served.present?.(call, object)) ?? object, served.kind);
}

/** The path of a namespace names it as its own namespace too, which the store does not. */
export function namespaceIn({ action }: ApiCall, { namespaced }: { namespaced: boolean }): string | undefined {
  return namespaced ? action.namespace : undefined;
}
