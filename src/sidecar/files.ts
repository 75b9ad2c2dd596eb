import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { serveStatic } from '@hono/node-server/serve-static';
import { statOf } from '../files/snapshot.js';
import { Refusal } from '../http/refusal.js';
import { createRoutes, OWN_HEADERS, type RouteContext, type Routes } from '../http/routes.js';
import { show } from '../pages/show.js';
import { folderPage } from '../pages/sidecar.js';

/** A `file://` upstream: what lies in `folder`, served at `mount`. */
export function fileRoutes(folder: string, mount: string): Routes {
  const depth = mount.split('/').filter(Boolean).length;
  return createRoutes().get('*', async (context) => {
    const { call, outgoing } = context.env;
    const path = join(folder, ...segmentsOf(call.path).slice(depth));
    const isFolder = statOf(path)?.isDirectory();
    // Links in a page are relative to the last slash of its address.
    if (isFolder && !call.path.endsWith('/') && mount.endsWith('/')) {
      return context.redirect(`./${call.path.split('/').at(-1)}/${call.url.slice(call.path.length)}`, 301);
    }
    const file = isFolder ? join(path, 'index.html') : path;
    const stats = statOf(file);
    if (!stats?.isFile()) return isFolder ? list(context, path) : context.notFound();

    // These are an app's files, not Postern's pages.
    for (const name of Object.keys(OWN_HEADERS)) outgoing.removeHeader(name);
    outgoing.setHeader('cache-control', 'private');
    const since = Date.parse(call.headers['if-modified-since'] ?? '');
    if (Math.floor(stats.mtimeMs / 1000) * 1000 <= since) return context.body(null, 304);
    return (await serveStatic({ path: file })(context, async () => undefined)) ?? context.notFound();
  });
}

/** The pipeline has refused `..` already. This does not rely on it. */
function segmentsOf(path: string): string[] {
  try {
    const segments = path.split('/').filter(Boolean).map(decodeURIComponent);
    if (segments.every((segment) => segment !== '..' && !/[/\\\0]/.test(segment))) return segments;
  } catch {
    // It is not UTF-8, so no file has that name.
  }
  throw new Refusal('not_found', 'There is no such file. Check the address.', 'the path cannot name a file');
}

async function list(context: RouteContext, folder: string): Promise<Response> {
  const entries = await readdir(folder, { withFileTypes: true });
  const names = entries.map((entry) => entry.name + (entry.isDirectory() ? '/' : ''));
  return show(context, folderPage(decodeURIComponent(context.env.call.path), names.sort()));
}
