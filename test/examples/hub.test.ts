import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { startApp } from '../support/app.js';
import { CHROMIUM, newPage, typePassword } from '../support/browser.js';
import { request } from '../support/client.js';
import { launchPostern } from '../support/postern.js';
import { describeWith, folderWith, freePort } from '../support/programs.js';
import { startSampleDirectory } from '../support/sample-directory.js';
import { bearer, tokenFromHub } from '../support/sidecar.js';

const FOLDER = 'examples/hub';
const read = (name) => readFileSync(join(FOLDER, name), 'utf8');

describeWith(
  [...CHROMIUM, 'slapd', 'slapadd'],
  'the compose stack of a hub, with its addresses moved to this machine',
  () => {
    const urls = {};
    let folder;
    let policy;

    beforeAll(async () => {
      const { services } = parse(read('docker-compose.yml'), { merge: true });
      const [hub, wiki, board] = [await freePort(), await freePort(), await freePort()];
      Object.assign(urls, {
        hub: `http://localhost:${hub}`,
        wiki: `http://wiki.test:${wiki}`,
        board: `http://board.test:${board}`,
      });
      const appOf = async (name) =>
        (
          await startApp({
            '/': (incoming, reply) => reply.end(`${name} greets ${incoming.headers['x-forwarded-user']}`),
          })
        ).url;
      folder = folderWith();
      const moves = new Map([
        await startSampleDirectory(resolve(FOLDER, services.ldap.build)),
        ...[
          ['http://wiki:8080', await appOf('wiki')],
          ['http://board:8080', await appOf('board')],
          ['.localhost', '.test'],
        ],
        ...[
          ['":4180"', `"127.0.0.1:${hub}"`],
          ['=:4181', `=127.0.0.1:${wiki}`],
          ['=:4182', `=127.0.0.1:${board}`],
        ],
        ...[
          [':4180', `:${hub}`],
          [':4181', `:${wiki}`],
          [':4182', `:${board}`],
        ],
        ...services.hub.volumes.map((mount) => [mount.split(':')[1], folder]),
      ]);
      const move = (text) => [...moves].reduce((moved, [from, to]) => moved.replaceAll(from, to), text);
      policy = move(read('policy.yaml'));
      writeFileSync(join(folder, 'policy.yaml'), policy);
      writeFileSync(join(folder, 'postern.yaml'), move(read('postern.yaml')));
      const sidecars = [services['wiki-sidecar'], services['board-sidecar']].map(({ command, volumes: [mount] }) => {
        const [source, target] = mount.split(':');
        expect(target).toBe('/var/run/secrets/kubernetes.io/serviceaccount');
        return launchPostern(command.map(move), { env: { POSTERN_SERVICE_ACCOUNT_DIR: resolve(FOLDER, source) } });
      });
      await Promise.all([
        ...sidecars,
        launchPostern(services.hub.command.map(move), { env: services.hub.environment }),
      ]);
    });

    const press = (page, name) => Promise.all([page.waitForEvent('load'), page.getByRole('button', { name }).click()]);
    const textOf = (page) => page.locator('body').innerText();

    async function signIn(name, address = urls.wiki) {
      const page = await newPage();
      expect((await page.goto(address)).status()).toBe(403);
      await press(page, 'Continue');
      await typePassword(page, name);
      expect(await textOf(page)).toContain('The service account proxy of the project tools');
      await press(page, 'Allow');
      return page;
    }

    it('takes one sign-in and one consent for both apps, and one sign-out', async () => {
      const address = `${urls.wiki}/?a=1&b=x%26y#top`;
      const page = await signIn('alice', address);
      expect([page.url(), await textOf(page)]).toEqual([address, 'wiki greets alice']);
      await page.goto(urls.board);
      expect(await textOf(page)).toBe('board greets alice');

      await page.goto(`${urls.board}/oauth/sign_out`);
      await press(page, 'Sign out');
      await page.goto(urls.board);
      expect(await page.getByLabel('Password').count()).toBe(1);
    });

    it('refuses a user without the role', async () => {
      const page = await signIn('bob');
      expect(await textOf(page)).toBe('wiki greets bob');
      expect((await page.goto(urls.board)).status()).toBe(403);
      expect(await textOf(page)).toContain('You signed in as bob, who may not use this app');
    });

    it('records an Event when the references name a missing Route', async () => {
      writeFileSync(join(folder, 'next'), policy.replace(/"name":"(wiki|board)"/g, '"name":"notexist"'));
      renameSync(join(folder, 'next'), join(folder, 'policy.yaml'));
      const page = await newPage();
      await expect.poll(async () => (await page.goto(urls.board)).status()).toBe(400);
      const asAdmin = bearer(await tokenFromHub({ url: urls.hub }, 'alice'));
      await expect
        .poll(async () => (await request(`${urls.hub}/api/v1/namespaces/tools/events`, asAdmin)).json().items)
        .toMatchObject([
          {
            reason: 'NoSAOAuthRedirectURIs',
            involvedObject: { kind: 'ServiceAccount', name: 'proxy' },
            message: expect.stringContaining('routes.route.openshift.io "notexist" not found'),
          },
        ]);
    });
  },
);
