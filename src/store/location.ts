import { join } from 'node:path';

/** A store's location is a PostgreSQL URL, or else a folder. */
export function isPostgres(location: string): boolean {
  return /^postgres(ql)?:\/\//.test(location);
}

export function sqliteFile(folder: string): string {
  return join(folder, 'postern.db');
}

/** Without a password. */
export function describeLocation(location: string): string {
  if (!isPostgres(location)) return location;
  const url = URL.canParse(location) ? new URL(location) : undefined;
  return url ? `${url.protocol}//${url.host}${url.pathname}` : 'PostgreSQL';
}
