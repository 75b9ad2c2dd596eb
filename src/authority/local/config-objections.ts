import { hostname } from 'node:os';
import type { Resource, StoredKind } from '../../resources/kind.js';
import { type Reader, upsert, type Writer } from '../../store/store.js';

/** How long a process that has objected may leave a proposal unanswered before it is taken to be gone. */
const SILENCE_LIMIT_MS = 3 * 60_000;
/** An objection that no proposal has renewed for this long is swept away. */
const RETENTION_MS = 60 * 60_000;

/** Says that a process runs with another config than one that was proposed. It outlasts a break in the connection. */
interface ConfigObjection extends Resource {
  digest: string;
  host: string;
  pid: number;
  answeredAt: number;
  /** When the oldest proposal that the process has not answered was made. */
  askedAt?: number;
}
export const ConfigObjection: StoredKind<ConfigObjection> = {
  apiVersion: 'postern.io/v1',
  kind: 'ConfigObjection',
  expiry: ({ answeredAt }) => answeredAt + RETENTION_MS,
};

/** Stores or renews this process's objection. */
export async function recordObjection(writer: Writer, name: string, digest: string): Promise<void> {
  const fields = { digest, host: hostname(), pid: process.pid, answeredAt: Date.now(), askedAt: undefined };
  await upsert(writer, ConfigObjection, { name }, () => fields);
}

/** The objections to a digest from other processes that may still be running. */
export async function objectionsTo(reader: Reader, digest: string): Promise<ConfigObjection[]> {
  const objections = await reader.list(ConfigObjection);
  return objections.filter((it) => it.digest !== digest && !isSilent(it) && !hasExited(it));
}

/** Starts the time in which those who have objected to a digest must object again. */
export async function askObjectors(writer: Writer, digest: string): Promise<void> {
  for (const objection of await objectionsTo(writer, digest)) {
    if (objection.askedAt === undefined) await writer.update(ConfigObjection, { ...objection, askedAt: Date.now() });
  }
}

function isSilent({ askedAt }: ConfigObjection): boolean {
  return askedAt !== undefined && Date.now() - askedAt > SILENCE_LIMIT_MS;
}

/** Only a process of this host can be looked up. In a restarted container, this process has its predecessor's id. */
function hasExited({ host, pid }: ConfigObjection): boolean {
  if (host !== hostname()) return false;
  if (pid === process.pid) return true;
  try {
    // Signal 0 only tests whether the process exists.
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
