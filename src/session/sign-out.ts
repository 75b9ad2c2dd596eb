import type { SignIn } from '../authority/local/records.js';
import type { Sessions } from '../authority/local/sessions.js';
import { describeError } from '../faults/fault.js';
import { Refusal } from '../http/refusal.js';
import { createRoutes, type Routes, readForm, setCookie } from '../http/routes.js';
import { show } from '../pages/show.js';
import { signedOutPage, signOutPage } from '../pages/sign-out.js';
import { recordRefusal } from './refusals.js';
import type { SignInParts } from './sign-in.js';

const PATH = '/oauth/sign_out';

export function signOutRoutes({ browser, signIns, telemetry }: SignInParts, sessions: Sessions): Routes {
  const { places, forms, cookies } = browser;

  /** The session is over by now, so a provider that is down must not make it look as if it were not. */
  const providerUrl = (signIn: SignIn): Promise<string | undefined> =>
    signIns.signOutUrl(signIn, places.absolute(PATH)).catch((error) => {
      telemetry.log.warn(
        { provider: signIn.provider, reason: describeError(error) },
        'could not sign out at the provider',
      );
      return undefined;
    });

  return createRoutes()
    .get(PATH, async (context) => {
      const { call } = context.env;
      const rd = places.allowedReturn(context.req.query('rd'), call);
      const [session] = await browser.storedSessions(call);
      if (!session) return rd ? context.redirect(rd) : show(context, signedOutPage(places.local('/oauth/sign_in')));
      // A link or a prefetch must not sign anyone out, so this only asks.
      const fields = { csrf: forms.token(context), ...(rd && { rd }) };
      return show(context, signOutPage(session.userName, places.local(PATH), fields));
    })
    .post(PATH, async (context) => {
      const { call } = context.env;
      const form = await readForm(context);
      const refusal = forms.check(call, form);
      if (refusal) throw refusal;
      let next = places.allowedReturn(form.get('rd') ?? context.req.query('rd'), call) ?? places.local(PATH);
      for (const { metadata, userName } of await browser.storedSessions(call)) {
        const signIn = await sessions.end(metadata.name);
        telemetry.audit({ event: 'sign-out', reason: 'the user signed out', requestId: call.id, user: userName });
        next = (signIn && (await providerUrl(signIn))) ?? next;
      }
      setCookie(context, cookies.serialize(call, cookies.session, '', 0));
      return context.redirect(next, 303);
    })
    .post('/oauth/backchannel_logout/:name', async (context) => {
      // OpenID Connect Back-Channel Logout 1.0, sections 2.5 and 2.8.
      const { call } = context.env;
      const by = signIns.providerNamed(context.req.param('name'));
      if (by?.provider.shape !== 'redirect' || !by.provider.verifyLogout) return context.notFound();
      try {
        const token = (await readForm(context)).get('logout_token') ?? '';
        const named = await by.provider.verifyLogout(token);
        for (const { userName } of await signIns.endAtProvider(by.name, token, named)) {
          telemetry.audit({
            event: 'sign-out',
            reason: `${by.name} ended the session`,
            requestId: call.id,
            user: userName,
          });
        }
        return context.body(null, 200);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        recordRefusal(telemetry, call, error);
        return context.json({ error: 'invalid_request', error_description: error.message }, 400);
      }
    });
}
