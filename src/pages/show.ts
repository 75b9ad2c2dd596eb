import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { RouteContext } from '../http/routes.js';
import { PAGE_HEADERS, type Page, render } from './layout.js';

export function show(context: RouteContext, page: Page, status = 200, headers: Record<string, string> = {}): Response {
  return context.body(render(page), status as ContentfulStatusCode, { ...PAGE_HEADERS, ...headers });
}
