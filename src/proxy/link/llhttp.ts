/** The most that one call of `execute` takes. */
export const READ_BYTES = 64 * 1024;

/** What llhttp is told to do next. The numbers are its own. */
export const Next = { goOn: 0, skipBody: 1, switchProtocol: 2, pause: 21 } as const;
const REPLIES = 2;

/** Text is bytes, one to a character. What spans two reads comes in two pieces. No method may throw. */
export interface Listener {
  onPhrase(piece: string): void;
  onName(piece: string): void;
  onValue(piece: string): void;
  onHead(status: number, upgrades: boolean, keepsAlive: boolean): number;
  onBody(piece: string): void;
  onEnd(): number;
}

interface Library {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  llhttp_alloc(type: number): number;
  llhttp_reset(state: number): void;
  llhttp_free(state: number): void;
  llhttp_execute(state: number, input: number, length: number): number;
  llhttp_finish(state: number): number;
  llhttp_get_error_pos(state: number): number;
  llhttp_get_error_reason(state: number): number;
}

// All parsers share one instance and one input area, since each call runs to its end before the next begins.
let library: Library;
let memory: Buffer;
let input = 0;
let listener: Listener;
let text = '';

function load(): void {
  const cut = (at: number, length: number): string => text.slice(at - input, at - input + length);
  const env: Record<string, (state: number, a: number, b: number, c: number) => unknown> = {
    wasm_on_message_begin: () => Next.goOn,
    wasm_on_url: () => Next.goOn,
    wasm_on_status: (_, at, length) => listener.onPhrase(cut(at, length)),
    wasm_on_header_field: (_, at, length) => listener.onName(cut(at, length)),
    wasm_on_header_value: (_, at, length) => listener.onValue(cut(at, length)),
    wasm_on_headers_complete: (_, status, upgrade, keep) => listener.onHead(status, upgrade === 1, keep === 1),
    wasm_on_body: (_, at, length) => listener.onBody(cut(at, length)),
    wasm_on_message_complete: () => listener.onEnd(),
  };
  // The bundler follows this too. For an import it would export each of the 50,000 bytes, which costs a start 16 MiB.
  const binary: Uint8Array = require('undici/lib/llhttp/llhttp-wasm.js');
  library = new WebAssembly.Instance(new WebAssembly.Module(binary), { env }).exports as Library;
  input = library.malloc(READ_BYTES);
}

/** llhttp, the parser of Node.js and undici, in undici's WebAssembly build and with none of its lenient modes. */
export class Parser {
  private readonly state: number;

  constructor(private readonly listener: Listener) {
    if (!library) load();
    this.state = library.llhttp_alloc(REPLIES);
    // That may have grown the memory, which empties every earlier view of it.
    memory = Buffer.from(library.memory.buffer);
  }

  /** Returns the bytes that follow a pause, if the listener asked for one. Throws if they are not HTTP. */
  execute(bytes: string): string {
    memory.write(bytes, input, READ_BYTES, 'latin1');
    listener = this.listener;
    text = bytes;
    const outcome = library.llhttp_execute(this.state, input, bytes.length);
    if (outcome === Next.goOn) return '';
    if (outcome === Next.pause) return bytes.slice(library.llhttp_get_error_pos(this.state) - input);
    const reason = library.llhttp_get_error_reason(this.state);
    throw new Error(`the reply is not valid HTTP: ${memory.toString('latin1', reason, memory.indexOf(0, reason))}`);
  }

  /** No more bytes will come. That ends a reply which has no length. */
  finish(): void {
    listener = this.listener;
    library.llhttp_finish(this.state);
  }

  reset(): void {
    library.llhttp_reset(this.state);
  }

  /** Call it once, and nothing after it. */
  free(): void {
    library.llhttp_free(this.state);
  }
}
