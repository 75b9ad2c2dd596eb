export type Environment = Readonly<Record<string, string | undefined>>;

/** Where settings get the values that they refer to. */
export interface Sources {
  /** Relative paths resolve against this folder. */
  readonly folder: string;
  readonly env: Environment;
  /** Reads a text file by its absolute path. The server reloads when a file that was read this way changes. */
  read(path: string): string;
  /** One key of a Secret or ConfigMap in the manifests. Throws if there is none. */
  manifestValue(kind: 'Secret' | 'ConfigMap', name: string, key: string): string;
  /** Reports something that is probably a mistake, but does not stop Postern. */
  warn(message: string): void;
}

let current: Sources | undefined;

/**
 * Makes `sources` available to the schemas that `parse` runs. Following references while validating lets one pass
 * report a missing file beside a misspelt key, and zod has no other way to hand a context to a schema.
 */
export function withSources<T>(sources: Sources, parse: () => T): T {
  const outer = current;
  current = sources;
  try {
    return parse();
  } finally {
    current = outer;
  }
}

export function sources(): Sources {
  if (!current) throw new Error('a setting was parsed outside withSources()');
  return current;
}
