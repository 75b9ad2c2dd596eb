import { describeError } from '../../faults/fault.js';
import { lazyImport } from '../../files/lazy-import.js';
import { decodeText } from '../../files/text.js';
import { parseYaml } from '../../files/yaml.js';
import { readUpTo } from '../../http/body.js';
import { StatusError } from '../status.js';
import { requirePlain } from './plain.js';

const MAX_BODY_MIB = 3;
/** Far fewer than a manifest may have: any user can send a body, and other requests wait while it is parsed. */
const MAX_YAML_TOKENS = 250_000;

const loadProtobuf = lazyImport(() => import('./protobuf.js'));

export function mediaTypeOf(request: Request): string {
  return (request.headers.get('content-type')?.split(';')[0] ?? '').trim().toLowerCase();
}

export async function readBytes(request: Request, limitMiB = MAX_BODY_MIB): Promise<Buffer> {
  // To cancel it would close the connection before the refusal is sent.
  const chunks = request.body?.values({ preventCancel: true }) ?? [];
  const bytes = await readUpTo(limitMiB * 2 ** 20, chunks).catch(() => {
    throw new StatusError(400, 'the request body was cut short');
  });
  if (!bytes) throw new StatusError(413, `the request body is larger than ${limitMiB} MiB`);
  return bytes;
}

/** The body as plain data, whichever encoding it has. An empty one is `undefined`. */
export async function readBody(request: Request): Promise<unknown> {
  const bytes = await readBytes(request);
  if (bytes.length === 0) return undefined;
  const type = mediaTypeOf(request);
  if (type === '' || type === 'application/json' || type.endsWith('patch+json')) return parseJson(bytes);
  if (type === 'application/yaml')
    return parsed('YAML', () => parseYaml(decodeText(bytes), 'body', MAX_YAML_TOKENS)[0]?.value);
  if (type === 'application/vnd.kubernetes.protobuf') return (await loadProtobuf()).decodeObject(bytes);
  throw new StatusError(415, `a body of type ${type} cannot be read; send Content-Type: application/json`);
}

export function parseJson(bytes: Uint8Array): unknown {
  return parsed('JSON', () => {
    const text = decodeText(bytes);
    try {
      return JSON.parse(text);
    } catch (error) {
      // The parser's message quotes the text, which may be a secret.
      throw new Error(/at position \d+/.exec(String(error))?.[0].replace('at', 'see') ?? 'check its syntax');
    }
  });
}

function parsed(format: string, parse: () => unknown): unknown {
  let value: unknown;
  try {
    value = parse();
  } catch (error) {
    throw new StatusError(400, `the request body is not valid ${format}: ${describeError(error)}`);
  }
  return requirePlain(value);
}
