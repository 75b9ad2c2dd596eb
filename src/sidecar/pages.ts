import { STATUS_CODES } from 'node:http';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { AccessSettings } from '../config/oauth-proxy/access.js';
import type { Refusal } from '../http/refusal.js';
import type { RouteContext } from '../http/routes.js';
import { refusalPage } from '../pages/refusal.js';
import { show } from '../pages/show.js';
import { sidecarSignInPage } from '../pages/sidecar.js';
import type { Sidecar } from './sidecar.js';

/** Custom templates may test for these. */
const TITLES: Readonly<Record<number, string>> = { 403: 'Permission Denied', 500: 'Internal Error' };

interface SignInPrompt {
  readonly status: 200 | 403;
  /** Where to return to. */
  readonly rd: string;
  readonly problem?: string;
  readonly username?: string;
}

/** The operator's templates get no content security policy, since they may load anything. */
export function showSignIn(context: RouteContext, { settings }: Sidecar, prompt: SignInPrompt): Response {
  const { templates, providerName, passwordForm, prefix, footer } = settings.browser;
  const hint = domainHint(settings.access);
  if (!templates) {
    const page = sidecarSignInPage({ ...settings.browser, ...prompt, host: context.env.call.host, hint });
    return show(context, page, prompt.status);
  }
  const fields = {
    ...{ ProviderName: providerName, SignInMessage: hint, CustomLogin: passwordForm },
    ...{ Redirect: prompt.rd, ProxyPrefix: prefix, Footer: { html: footer } },
  };
  return context.html(templates.signIn(fields), prompt.status);
}

export function showError(context: RouteContext, { settings }: Sidecar, refusal: Refusal, rd: string): Response {
  const { templates, prefix } = settings.browser;
  const { status, message, headers } = refusal;
  if (!templates) {
    const next = { label: 'Start again', url: `${prefix}/sign_in?${new URLSearchParams({ rd })}` };
    return show(context, refusalPage(refusal, { requestId: context.env.call.id, next }), status, { ...headers });
  }
  const fields = {
    Title: `${status} ${TITLES[status] ?? STATUS_CODES[status]}`,
    Message: message,
    ProxyPrefix: prefix,
  };
  return context.html(templates.error(fields), status as ContentfulStatusCode, { ...headers });
}

function domainHint({ emails }: AccessSettings): string {
  return emails?.domains.length && emails.addresses.size === 0
    ? `Use an account at ${emails.domains.join(' or ')}.`
    : '';
}
