import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from './programs.js';

/** A copy of a folder in examples/, with `files` added. Only the ports change: `ports` maps each to a free one. */
export function copyExample(name, ports, files = {}) {
  const source = join('examples', name);
  const moved = (text) => text.replace(/(?<=:)\d{4}\b/g, (port) => ports[port] ?? port);
  const copies = readdirSync(source).map((file) => [file, moved(readFileSync(join(source, file), 'utf8'))]);
  return folderWith({ ...Object.fromEntries(copies), ...files });
}
