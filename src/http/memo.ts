import { detached } from './detached.js';

const MAX_ENTRIES = 2000;
const MAX_KEY_LENGTH = 256;

/**
 * Remembers what follows from a short text of a request, such as a header's name or a path. Clients choose that text,
 * so when the memo is full it starts afresh.
 */
export class Memo<T> {
  private readonly known = new Map<string, T>();

  /**
   * @param compute Its result may depend on nothing in `input` but `key`, and may hold no slice of either. `undefined`
   * is not remembered.
   */
  get<Input>(key: string, compute: (input: Input) => T, input: Input): T {
    let value = this.known.get(key);
    if (value !== undefined) return value;
    value = compute(input);
    if (this.known.size >= MAX_ENTRIES) this.known.clear();
    if (value !== undefined && key.length <= MAX_KEY_LENGTH) this.known.set(detached(key), value);
    return value;
  }
}
