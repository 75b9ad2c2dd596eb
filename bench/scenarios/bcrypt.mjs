import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { hash } from '@node-rs/bcrypt';
import { load, median, proveItRefuses, ROUNDS, SECONDS } from '../load.mjs';
import { postern } from '../postern.mjs';
import { atLeast, table, whole } from '../report.mjs';
import { cookieFor, PASSWORD } from '../sign-in.mjs';

const PER_SECOND = 20;

/** Posts the sign-in form at a steady rate for as long as one round lasts. Returns how many a second were answered in time. */
async function signIns(url) {
  const page = await fetch(`${url}/oauth/sign_in`);
  const headers = { cookie: page.headers.getSetCookie()[0].split(';')[0] };
  const csrf = /name="csrf" value="([^"]*)"/.exec(await page.text())[1];
  const deadline = Date.now() + SECONDS * 1000;
  const post = async (_, n) => {
    await sleep((n * 1000) / PER_SECOND);
    const body = new URLSearchParams({ csrf, username: `user${n % PER_SECOND}`, password: PASSWORD });
    // Not fetch, which would take a good part of the core that wrk and the app need.
    const [response] = await once(
      request(`${url}/oauth/sign_in`, { method: 'POST', headers }).end(String(body)),
      'response',
    );
    const status = response.resume().statusCode;
    if (status !== 303) throw new Error(`a sign-in got ${status}`);
    return Date.now() <= deadline;
  };
  const inTime = await Promise.all(Array.from({ length: PER_SECOND * SECONDS }, post));
  return inTime.filter(Boolean).length / SECONDS;
}

/** 5 is the cost that `htpasswd -B` writes; 10 is what most libraries do, and takes 32 times as long. */
export async function bcrypt(app) {
  const rows = [];
  for (const cost of [5, 10]) {
    const server = await postern(app, { users: PER_SECOND, hash: await hash(PASSWORD, cost), cores: '0,1' });
    const subject = { ...server, name: 'Postern', credential: await cookieFor(server.url) };
    const [quiet, busy, answered] = [[], [], []];
    await proveItRefuses(subject);
    await Promise.all([load(subject), signIns(server.url)]);
    for (let round = 0; round < ROUNDS; round++) {
      quiet.push((await load(subject)).rate);
      const [{ rate }, perSecond] = await Promise.all([load(subject), signIns(server.url)]);
      busy.push(rate);
      answered.push(perSecond);
    }
    await server.stop();
    rows.push([cost, whole(median(quiet)), whole(median(busy)), whole(median(answered))]);
    atLeast(
      `During ${PER_SECOND} bcrypt sign-ins a second at cost ${cost}, against quiet`,
      median(busy) / median(quiet),
      0.7,
    );
    // Or putting the sign-ins off would do.
    atLeast(`Of those at cost ${cost}, answered within the round`, median(answered) / PER_SECOND, 0.9);
  }
  table(['bcrypt cost', 'Requests a second, quiet', 'During sign-ins', 'Sign-ins answered a second'], rows);
}
