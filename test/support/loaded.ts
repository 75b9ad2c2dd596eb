import { readFileSync } from 'node:fs';

/** With this in its environment, Node.js names each file that it loads. */
export const NAME_LOADS = { NODE_DEBUG: 'esm' };

/** The source files and libraries that a run of the built command has loaded, one a line. */
export function loadedBy(output) {
  const files = new Set(output.match(/(?<=Storing file:\/\/)\S+/g));
  // The bundler marks where each source file begins.
  const sourcesOf = (file) => readFileSync(decodeURI(file), 'utf8').match(/(?<=^\/\/ )\S+\.[cm]?[jt]s$/gm) ?? [];
  return [...files].flatMap((file) => (file.includes('/node_modules/') ? file : sourcesOf(file))).join('\n');
}
