/** How many changed files are suspected of being the broken ones. */
const MAX_SUSPECTS = 8;

/**
 * Which files a reload keeps in their last good state, in the order to try: as few as will do.
 * @param findOutdated Lists the files that have changed or cannot be read. It is called only if the first try fails.
 * @param broken The files that the last reload kept.
 */
export function* holdBacks(findOutdated: () => string[], broken: readonly string[]): Generator<string[]> {
  yield [];
  const outdated = findOutdated();
  const known = broken.filter((path) => outdated.includes(path));
  if (known.length > 0) yield known;
  const suspects = outdated.filter((path) => !known.includes(path)).slice(0, MAX_SUSPECTS);
  for (const path of suspects) yield [...known, path];
  // Some files are good only together, as a certificate and its key are.
  for (const [at, path] of suspects.entries())
    for (const other of suspects.slice(at + 1)) yield [...known, path, other];
  for (const path of suspects) if (outdated.length > 3) yield outdated.filter((other) => other !== path);
}
