import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { isMapping } from '../settings/values.js';

const MAX_OPERATIONS = 10_000;
/** Each copy may double a document, so a short patch could otherwise fill the memory. */
const MAX_COPIED_CHARACTERS = 3 * 2 ** 20;
const MAX_POINTER_STEPS = 64;

/** A patch that is malformed, or does not fit its document. The message quotes no value. */
export class PatchError extends Error {}

const pointer = z.string().regex(/^(\/|$)/);
const operations = z
  .array(
    z.union([
      z.object({ op: z.enum(['add', 'replace', 'test']), path: pointer, value: z.unknown().nonoptional() }),
      z.object({ op: z.enum(['move', 'copy']), path: pointer, from: pointer }),
      z.object({ op: z.literal('remove'), path: pointer }),
    ]),
  )
  .max(MAX_OPERATIONS);

/** A member of a mapping or a position in a list. Only own members count, so no pointer leads into a prototype. */
class Place {
  constructor(
    private readonly parent: unknown,
    private readonly key: string,
    private readonly path: string,
  ) {}

  /** RFC 6901. The document is the member "" of `holder`, so that it can be replaced like any other. */
  static at(holder: object, path: string): Place {
    const steps = path.split('/').map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
    if (steps.length > MAX_POINTER_STEPS) throw new PatchError(`a path has more than ${MAX_POINTER_STEPS} steps`);
    return steps.slice(1).reduce((place, key) => new Place(place.get(), key, path), new Place(holder, '', path));
  }

  get(): unknown {
    if (Array.isArray(this.parent)) return this.parent[this.index(this.parent.length - 1)];
    if (isMapping(this.parent) && Object.hasOwn(this.parent, this.key)) return this.parent[this.key];
    throw this.missing();
  }

  add(value: unknown): void {
    const { parent, key } = this;
    if (Array.isArray(parent)) parent.splice(key === '-' ? parent.length : this.index(parent.length), 0, value);
    else if (isMapping(parent) && key !== '__proto__') parent[key] = value;
    else throw this.missing();
  }

  remove(): unknown {
    const value = this.get();
    if (Array.isArray(this.parent)) this.parent.splice(Number(this.key), 1);
    else Reflect.deleteProperty(this.parent as object, this.key);
    return value;
  }

  private index(last: number): number {
    if (!/^(0|[1-9]\d*)$/.test(this.key) || Number(this.key) > last) throw this.missing();
    return Number(this.key);
  }

  private missing(): PatchError {
    return new PatchError(`there is nothing at ${JSON.stringify(this.path)}`);
  }
}

/** RFC 6902. Changes neither argument. Throws a `PatchError`. */
export function applyJsonPatch(document: unknown, patch: unknown): unknown {
  const parsed = operations.safeParse(patch);
  if (!parsed.success) {
    throw new PatchError(
      `a JSON patch is a list of at most ${MAX_OPERATIONS} operations, each with an op, a path and its value or from`,
    );
  }
  const holder = { '': structuredClone(document) };
  let copied = 0;
  for (const operation of structuredClone(parsed.data)) {
    const target = (): Place => Place.at(holder, operation.path);
    if (operation.op === 'remove' || operation.op === 'replace') target().remove();
    if (operation.op === 'add' || operation.op === 'replace') target().add(operation.value);
    if (operation.op === 'test' && !isDeepStrictEqual(target().get(), operation.value)) {
      throw new PatchError(`the test of ${JSON.stringify(operation.path)} failed`);
    }
    if (operation.op === 'move') {
      if (operation.path.startsWith(`${operation.from}/`)) throw new PatchError('a value cannot move into itself');
      const value = Place.at(holder, operation.from).remove();
      target().add(value);
    }
    if (operation.op === 'copy') {
      const text = serialised(Place.at(holder, operation.from).get());
      copied += text.length;
      if (copied > MAX_COPIED_CHARACTERS) throw new PatchError('the patch copies too much');
      target().add(JSON.parse(text));
    }
  }
  return holder[''];
}

function serialised(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    throw new PatchError('the patch nests too deeply');
  }
}
