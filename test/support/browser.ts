import { chromium } from 'playwright-core';
import { atEnd, findProgram } from './programs.js';

export const CHROMIUM = ['chromium'];

let browser;

/** A page in a new profile of real Chromium. Names under `.test` lead to loopback, and no others lead anywhere. */
export async function newPage(options = {}) {
  browser ??= chromium
    .launch({
      executablePath: findProgram('chromium'),
      args: [
        ...['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
        '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
      ],
    })
    .then((launched) => {
      atEnd(() => launched.close());
      return launched;
    });
  const context = await (await browser).newContext({ ignoreHTTPSErrors: true, ...options });
  return context.newPage();
}

export async function typePassword(page, username, password = `${username}-secret`) {
  await page.getByLabel('User name').fill(username);
  await page.getByLabel('Password').fill(password);
  await Promise.all([page.waitForEvent('load'), page.getByLabel('Password').press('Enter')]);
}
