import { randomUUID } from 'node:crypto';
import { createWriteStream, renameSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { readFlags } from '../config/arguments.js';
import { describeError, type Fault, FaultError } from '../faults/fault.js';
import { decodeText } from '../files/text.js';
import { type Backup, exportLines, parseBackup, restore } from '../store/backup.js';
import { describeLocation } from '../store/location.js';
import { openForRestore } from '../store/open.js';
import { openExisting, orphanedLogsIn } from '../store/probe.js';
import { orphanedLogWarning } from '../store/sqlite/orphaned-logs.js';
import { printable } from '../telemetry/terminal-text.js';
import { type Command, invocationOf, withHelp } from './invocation.js';
import { loadOfflineConfig } from './offline-config.js';

const HELP = `Copies a store to a file and back: users, sessions, tokens, keys and policy. Manifests are not part of it.
An export may be taken while Postern runs. It holds keys, so keep it as private as the store.

Usage:
  postern export (--config FILE | --store PATH) [--file backup.jsonl]
  postern import (--config FILE | --store PATH) [--file backup.jsonl] [--replace]

Flags:
  --config FILE  Use this config's store.
  --store PATH   A store's folder, or a postgres:// URL.
  --file FILE    Default: standard output for export, and standard input for import.
  --replace      Discard what the store holds. Servers that use it follow within a second.`;

interface Options {
  readonly store: string;
  readonly file?: string;
  readonly replace: boolean;
}

function command(act: (options: Options) => Promise<string>): Command {
  const run = withHelp(HELP, async (args) => {
    console.error(printable(await act(await optionsOf(args))));
    return 0;
  });
  return { run };
}

async function optionsOf(args: string[]): Promise<Options> {
  const faults: Fault[] = [];
  const shapes = { config: { value: 'FILE' }, store: { value: 'PATH' }, file: { value: 'FILE' }, replace: {} };
  const flags = readFlags({ ...invocationOf(args), env: {} }, shapes, faults);
  if (faults.length > 0) throw new FaultError(faults);
  const [config, store, file, replace] = Object.keys(shapes).map((name) => flags.get(name)?.values[0]);
  const location = store ?? (await loadOfflineConfig(config)).store;
  return { store: location, file: file === '-' ? undefined : file, replace: replace === 'true' };
}

export const exportCommand = command(async ({ store, file }) => {
  const database = await openExisting(store);
  const lines = await exportLines(database).finally(() => database.close());
  const text = Readable.from(lines.map((line) => `${line}\n`));
  if (file) await writeWhole(file, text);
  else await pipeline(text, process.stdout, { end: false });
  return `Exported ${lines.length - 1} objects from ${describeLocation(store)}.`;
});

export const importCommand = command(async ({ store, file, replace }) => {
  const backup = await readBackup(file);
  const database = await openForRestore(store);
  await restore(database, backup, replace).finally(() => database.close());
  for (const log of orphanedLogsIn(store)) console.error(printable(`warning: ${orphanedLogWarning(log)}`));
  return `Imported ${backup.rows.length} objects into ${describeLocation(store)}.`;
});

/** An export that fails leaves the last backup as it was. */
async function writeWhole(file: string, text: Readable): Promise<void> {
  const partial = `${file}.${randomUUID()}`;
  try {
    await pipeline(text, createWriteStream(partial, { mode: 0o600, flush: true }));
    renameSync(partial, file);
  } catch (error) {
    rmSync(partial, { force: true });
    throw new Error(`cannot write ${file}: ${describeError(error)}`);
  }
}

async function readBackup(file: string | undefined): Promise<Backup> {
  if (!file && process.stdin.isTTY) throw new Error('name the backup with --file, or pipe it in');
  try {
    return parseBackup(decodeText(await (file ? readFile(file) : buffer(process.stdin))));
  } catch (error) {
    throw new Error(`cannot import ${file ?? 'standard input'}: ${describeError(error)}`);
  }
}
