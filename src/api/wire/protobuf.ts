import protobuf, { type Field, type Root, type Type } from 'protobufjs/light.js';
import { StatusError } from '../status.js';
import { KIND_SHAPES, PART_SHAPES, type Shapes } from './messages.js';
import { requirePlain } from './plain.js';

const MAGIC = Buffer.from('k8s\0');

type Fields = Record<string, unknown>;

export function compile(shapes: Shapes): Root {
  const root = new protobuf.Root();
  for (const [name, fields] of Object.entries(shapes)) {
    const message = new protobuf.Type(name);
    for (const [field, [id, type]] of Object.entries(fields)) {
      if (type.startsWith('{}')) message.add(new protobuf.MapField(field, id, 'string', type.slice(2)));
      else if (type.startsWith('[]')) message.add(new protobuf.Field(field, id, type.slice(2), 'repeated'));
      else message.add(new protobuf.Field(field, id, type));
    }
    root.add(message);
  }
  return root.resolveAll() as Root;
}

const root = compile({ ...KIND_SHAPES, ...PART_SHAPES });

/** Reads Kubernetes' protobuf envelope, and gives the object as its JSON form would have been. */
export function decodeObject(bytes: Buffer): unknown {
  try {
    if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error('no prefix');
    const { typeMeta, raw } = root.lookupType('Envelope').decode(bytes.subarray(MAGIC.length)) as Fields;
    const { apiVersion, kind } = typeMeta as { apiVersion: string; kind: string };
    if (!Object.hasOwn(KIND_SHAPES, kind)) {
      throw new StatusError(415, `Postern reads no ${JSON.stringify(kind)} as protobuf; send application/json`);
    }
    const type = root.lookupType(kind);
    return requirePlain({ apiVersion, kind, ...fieldsOf(type, type.decode(Buffer.from(raw as Uint8Array)) as Fields) });
  } catch (error) {
    throw error instanceof StatusError ? error : new StatusError(400, 'the request body is not valid protobuf');
  }
}

/** Go sends every field, set or not, where its JSON leaves the empty ones out. */
function fieldsOf(type: Type, message: Fields): Fields {
  const present = type.fieldsArray.filter(({ name }) => Object.hasOwn(message, name));
  const entries = present.map((field): [string, unknown] => [field.name, contentOf(field, message[field.name])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined && value !== ''));
}

function contentOf(field: Field, content: unknown): unknown {
  if (!field.repeated && !field.map) return itemOf(field, content);
  const entries = Object.entries(content as Fields).map(([key, item]) => [key, itemOf(field, item)] as const);
  if (entries.length === 0) return undefined;
  return field.map ? Object.fromEntries(entries) : entries.map(([, item]) => item);
}

function itemOf({ type, resolvedType }: Field, value: unknown): unknown {
  if (type === 'bytes') return Buffer.from(value as Uint8Array).toString('base64');
  if (type === 'int64') return Number(value);
  if (!(resolvedType instanceof protobuf.Type)) return value;
  const fields = fieldsOf(resolvedType, (value ?? {}) as Fields);
  if (type === 'ExtraValue') return fields.items ?? [];
  if (type !== 'Time') return fields;
  return fields.seconds ? new Date(Number(fields.seconds) * 1000).toISOString().replace('.000', '') : undefined;
}
