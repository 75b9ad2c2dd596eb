import type { Passwords } from '../authority/local/passwords.js';
import type { OpenProvider, SignIns } from '../authority/local/sign-ins.js';
import { Refusal } from '../http/refusal.js';
import { createRoutes, type RouteContext, type Routes, readForm } from '../http/routes.js';
import { show } from '../pages/show.js';
import { chooserPage, passwordPage } from '../pages/sign-in.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Browser } from './browser.js';
import { recordRefusal } from './refusals.js';

export interface SignInParts {
  readonly browser: Browser;
  readonly signIns: SignIns;
  readonly passwords: Passwords;
  readonly telemetry: Telemetry;
}

const PATH = '/oauth/sign_in';

const labelOf = ({ displayName, name }: OpenProvider): string => displayName ?? name;

/** The chooser and the password form. */
export function signInRoutes({ browser, signIns, passwords, telemetry }: SignInParts): Routes {
  const { places, forms } = browser;
  const { providers } = signIns;
  const hostOf = (rd: string, { env }: RouteContext): string => (URL.canParse(rd) ? new URL(rd).host : env.call.host);
  const urlOf = ({ name, provider }: OpenProvider, rd: string): string =>
    places.local(provider.shape === 'password' ? PATH : '/oauth/start', { rd, idp: name });

  const showForm = (
    context: RouteContext,
    entry: OpenProvider,
    rd: string,
    username?: string,
    refusal?: Refusal,
  ): Response => {
    const page = passwordPage({
      host: hostOf(rd, context),
      action: places.local(PATH),
      fields: { csrf: forms.token(context), rd, idp: entry.name },
      choice: providers.length > 1 ? { label: labelOf(entry), chooserUrl: places.local(PATH, { rd }) } : undefined,
      username,
      problem: refusal?.message,
    });
    return show(context, page, refusal?.status, { ...refusal?.headers });
  };

  return createRoutes()
    .get(PATH, (context) => {
      const { call } = context.env;
      const rd = places.safeReturn(context.req.query('rd'), call);
      if (providers.length === 0) {
        const message = 'No way to sign in is set up. Ask your administrator to add an identity provider.';
        throw new Refusal('forbidden', message, 'identityProviders is empty');
      }
      const chosen = providers.length === 1 ? providers[0] : signIns.providerNamed(context.req.query('idp'));
      if (chosen?.provider.shape === 'password') return showForm(context, chosen, rd);
      // Only a page can see the #fragment to return to, and only a real browser, which sends this header, has one.
      if (chosen && !call.headers['upgrade-insecure-requests']) return context.redirect(urlOf(chosen, rd));
      const choices = (chosen ? [chosen] : providers).map((entry) => ({
        label: labelOf(entry),
        url: urlOf(entry, rd),
      }));
      return show(context, chooserPage(hostOf(rd, context), choices));
    })
    .post(PATH, async (context) => {
      const { call } = context.env;
      const form = await readForm(context);
      const rd = places.safeReturn(form.get('rd') ?? context.req.query('rd'), call);
      const idp = form.get('idp') ?? undefined;
      const entry = passwords.providers.find(({ name }) => idp === undefined || name === idp);
      if (!entry) return context.redirect(places.local(PATH, { rd }), 303);
      const username = form.get('username') ?? '';
      try {
        const vouched =
          forms.check(call, form) ?? (await passwords.check(username, form.get('password') ?? '', call, idp));
        if (vouched instanceof Refusal) throw vouched;
        await browser.signIn(context, vouched);
        return context.redirect(rd, 303);
      } catch (error) {
        const refusal = Refusal.from(error);
        recordRefusal(telemetry, call, refusal);
        return showForm(context, entry, rd, username, refusal);
      }
    });
}
