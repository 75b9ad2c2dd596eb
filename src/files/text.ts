import { readFileSync, statSync } from 'node:fs';
import { refuseBinaryFormat } from './key-formats.js';

const MAX_FILE_MIB = 64;

const READ_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
};

/** Reads a file that a person may have saved. Throws an error that names the file and the cause. */
export function readText(path: string): string {
  try {
    if (statSync(path).size > MAX_FILE_MIB * 2 ** 20) throw new Error(`it is larger than ${MAX_FILE_MIB} MiB`);
    return decodeText(readFileSync(path), path);
  } catch (error) {
    const { code, errno, message } = error as NodeJS.ErrnoException;
    throw Object.assign(new Error(`cannot read ${path}: ${READ_ERRORS[code ?? ''] ?? message}`), { code, errno });
  }
}

/** Decodes UTF-8 or UTF-16, drops a byte-order mark, and makes every line end a line feed. */
export function decodeText(bytes: Uint8Array, path?: string): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  // A legacy code page cannot be told from its bytes, and a guess could change a name or a password.
  const damage = ['\uFFFD', '\0'].map((mark) => text.indexOf(mark)).find((index) => index >= 0);
  if (damage === undefined) return text;
  refuseBinaryFormat(bytes, path);
  const line = text.slice(0, damage).split('\n').length;
  throw new Error(`line ${line} is not ${encoding.toUpperCase()} text; save the file as UTF-8`);
}

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
