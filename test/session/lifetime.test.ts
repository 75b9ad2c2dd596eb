import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { request, Visitor } from '../support/client.js';
import { htpasswd, startPostern } from '../support/postern.js';

let app;
beforeAll(async () => {
  app = await startApp();
});

const start = (session, options) => startPostern({ upstreams: [{ url: app.url }], session }, options);

/** Signs in, and returns a function that gives the status of a request with that cookie. */
async function sessionAt(postern, visitor = new Visitor()) {
  await visitor.signIn(`${postern.url}/`, 'alice');
  const { cookie } = visitor;
  return async () => (await request(`${postern.url}/`, { headers: { cookie } })).status;
}

const logged = (postern, reason) => expect.poll(postern.output).toContain(reason);

describe('a session', () => {
  it('ends at sign-out, for copies of its cookie too, and stays ended after a restart', async () => {
    const postern = await start();
    const visitor = new Visitor();
    const [ended, other] = [await sessionAt(postern, visitor), await sessionAt(postern)];
    const page = await visitor.submit(await visitor.open(`${postern.url}/oauth/sign_out`));
    expect([page.text.includes('Signed out'), visitor.cookies.has('_postern')]).toEqual([true, false]);
    expect([await ended(), await other()]).toEqual([401, 200]);
    await logged(postern, 'the session was signed out');
    await postern.restart();
    expect([await ended(), await other()]).toEqual([401, 200]);
  });

  it('ends when it is left idle, but not while it is used', async () => {
    const postern = await start({ idleTimeout: '3s' });
    const [idle, busy] = [await sessionAt(postern), await sessionAt(postern)];
    for (const until = Date.now() + 3500; Date.now() < until; await sleep(200)) expect(await busy()).toBe(200);
    expect(await idle()).toBe(401);
    await logged(postern, 'the session of alice has passed session.idleTimeout');
  });

  it('ends at its greatest age, however busy', async () => {
    const postern = await start({ maxAge: '3s' });
    const status = await sessionAt(postern);
    expect(await status()).toBe(200);
    await expect.poll(status).toBe(401);
    await logged(postern, 'the session of alice has passed session.maxAge');
  });

  it('ends when its user leaves the password file, and stays ended if the line is put back', async () => {
    const postern = await start();
    const [status, unused] = [await sessionAt(postern), await sessionAt(postern)];
    await postern.rewrite('users.htpasswd', htpasswd('bob'));
    expect(await status()).toBe(401);
    await postern.rewrite('users.htpasswd', htpasswd('alice', 'bob'));
    expect([await status(), await unused()]).toEqual([401, 401]);
  });
});

describe('cookie keys', () => {
  const OLD = 'q1+/8Zk0m9w3T1xv7JbR2Yc5uHn4LsD6eFgAoPiKtW0=';

  it('rotate in the config without signing anyone out, until the old one is dropped', async () => {
    const postern = await start({ cookieSecrets: [OLD] });
    const early = await sessionAt(postern);
    await postern.reconfigure({ session: { cookieSecrets: ['a-new-secret-of-some-length', OLD] } });
    await postern.restart();
    const late = await sessionAt(postern);
    expect([await early(), await late()]).toEqual([200, 200]);
    await postern.reconfigure({ session: { cookieSecrets: ['a-new-secret-of-some-length'] } });
    await postern.restart();
    expect([await early(), await late()]).toEqual([401, 200]);
  });

  it('rotate in a mounted file without signing anyone out', async () => {
    const postern = await start({ cookieSecrets: [{ file: 'key' }] }, { files: { key: OLD } });
    const early = await sessionAt(postern);
    await postern.rewrite('key', 'a-new-secret-of-some-length');
    expect(await early()).toBe(200);
  });

  it('are the same inline and in a file with a line end, in either base64 alphabet', async () => {
    const postern = await start({ cookieSecrets: [OLD] }, { files: { key: `${OLD.replace('+/', '-_')} \r\n  ` } });
    const status = await sessionAt(postern);
    await postern.reconfigure({ session: { cookieSecrets: [{ file: 'key' }] } });
    await postern.restart();
    expect(await status()).toBe(200);
  });

  it('take a cookie that they cannot read for no session, and look on to the next', async () => {
    const postern = await start();
    const visitor = new Visitor();
    await visitor.signIn(`${postern.url}/`, 'alice');
    const good = visitor.cookies.get('_postern');
    const status = async (cookie) => (await request(`${postern.url}/`, { headers: { cookie } })).status;
    for (const bad of ['junk', 'Fe26.2*1*a*b*c**d*e~2', `${good.slice(0, 90)}x${good.slice(90)}`]) {
      expect([await status(`_postern=${bad}`), await status(`_postern=${bad}; _postern=${good}`)]).toEqual([401, 200]);
    }
    await logged(postern, 'the session cookie is damaged');
  });
});
