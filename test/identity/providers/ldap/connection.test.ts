import { connect, createServer } from 'node:net';
import { beforeAll, expect, it } from 'vitest';
import { Outage } from '../../../../src/faults/outage.js';
import { createCA } from '../../../support/certificates.js';
import { describeWith, listen } from '../../../support/programs.js';
import { PEOPLE, person, SLAPD, SUFFIX, startSlapd } from '../../../support/slapd.js';
import { open } from './open.js';

/** What the operator is told of an outage. */
async function outageOf(work) {
  const error = await work.catch((error) => error);
  expect(error).toBeInstanceOf(Outage);
  return error.cause.message;
}

describeWith(SLAPD, 'connections to OpenLDAP', () => {
  let slapd;
  const corp = (settings) => open(slapd.provider(settings));
  const ldaps = () => ({ url: `${slapd.tlsUrl}/${PEOPLE}` });

  /** A relay to slapd. `meddle` sees each chunk on its way to Postern, and may change it. */
  async function relay(meddle = (chunk) => chunk) {
    const sent = [];
    const port = await listen(
      createServer((near) => {
        const far = connect(slapd.port, '127.0.0.1');
        let count = 0;
        near.on('data', (chunk) => sent.push(chunk)).pipe(far);
        far.on('data', (chunk) => near.write(meddle(chunk, count++, near)));
        for (const socket of [near, far]) socket.on('error', () => {}).on('close', () => [near.end(), far.end()]);
      }),
    );
    return { url: `ldap://127.0.0.1:${port}/${PEOPLE}`, sent: () => Buffer.concat(sent).toString('latin1') };
  }

  beforeAll(async () => {
    slapd = await startSlapd([person('alice')]);
  });

  it('signs in over LDAPS', async () => {
    expect(await (await corp(ldaps())).signIn('alice')).toMatchObject({ preferredUsername: 'alice' });
  });

  it('sends no name or password in clear unless insecure', async () => {
    const { url, sent } = await relay();
    expect(await (await corp({ url })).signIn('alice')).toBeDefined();
    expect(sent()).not.toMatch(/alice|secret/);
    expect(await (await corp({ url, insecure: true })).signIn('alice')).toBeDefined();
    expect(sent()).toContain('alice-secret');
  });

  it('never falls back to clear text when the server has no StartTLS', async () => {
    const plain = await startSlapd([], { tls: false });
    expect(await outageOf((await open(plain.provider())).find('alice'))).toContain('StartTLS failed');
    await expect.poll(plain.log).toContain('closed');
    expect(plain.log()).not.toMatch(/BIND|SRCH/);
  });

  it('refuses a certificate from another CA, even if insecure is set with ldaps://', async () => {
    const ca = { file: createCA('Other').certFile };
    for (const settings of [{ ca }, { ca: undefined }, { ...ldaps(), ca }, { ...ldaps(), ca, insecure: true }]) {
      expect(await outageOf((await corp(settings)).find('alice'))).toMatch(/TLS handshake failed: .*certificate/);
    }
  });

  it('trusts an intermediate CA without its root', async () => {
    const issued = await startSlapd([person('alice')], { ca: createCA().intermediate('Issuing') });
    expect(await (await open(issued.provider())).signIn('alice')).toMatchObject({ preferredUsername: 'alice' });
  });

  it('refuses a certificate for another host', async () => {
    const elsewhere = await startSlapd([], { names: 'DNS:localhost,DNS:ldap.example.com' });
    expect(await outageOf((await open(elsewhere.provider())).find('alice'))).toContain('does not match');
  });

  it('forgets bytes that follow the StartTLS reply in clear', async () => {
    // The start of a successful bind response, whose message text would swallow the server's own 14-byte refusal.
    const forged = Buffer.from('301a02010361150a01000400040e', 'hex');
    const { url } = await relay((chunk, count) => (count === 0 ? Buffer.concat([chunk, forged]) : chunk));
    const { signIn } = await corp({ url, bindDN: '', bindPassword: undefined });
    expect(await signIn('alice', 'guess')).toBeUndefined();
    expect(await signIn('alice')).toBeDefined();
  });

  it('does not carry on unbound when the link drops after the bind', async () => {
    const { url, sent } = await relay((chunk, _, near) => {
      near.end(chunk);
      return '';
    });
    await outageOf((await corp({ url, insecure: true })).find('alice'));
    expect(sent().match(/reader-secret/g)).toHaveLength(1);
  });

  it('calls a wrong bindPassword or base DN an outage, not a wrong password', async () => {
    const wrongPassword = await outageOf((await corp({ bindPassword: 'stale' })).find('alice'));
    expect(wrongPassword).toContain(`the bind as cn=reader,${SUFFIX} failed: InvalidCredentials`);
    expect(wrongPassword).not.toContain('stale');
    const { find } = await corp({ url: `${slapd.url}/ou=typo,${SUFFIX}` });
    expect(await outageOf(find('alice'))).toContain(`the search of "ou=typo,${SUFFIX}" failed: NoSuchObject`);
  });

  it('is an outage at every stage while the server is down, and works again once it is back', async () => {
    const { find, signIn, recheck, probe } = await corp();
    const [account, identity] = [await find('alice'), await signIn('alice')];
    await slapd.stop();
    for (const work of [() => find('alice'), () => account.verify('guess'), () => recheck(identity), probe]) {
      expect(await outageOf(work())).toContain('ECONNREFUSED');
    }
    await slapd.start();
    expect(await recheck(identity)).toEqual(identity);
  });

  it('gives up on a server that hangs, also for those still waiting for a connection', async () => {
    const kinds = await Promise.all(
      [{}, ldaps(), { insecure: true }].map((kind) => corp({ ...kind, timeout: '200ms' })),
    );
    slapd.hang();
    const tries = kinds.flatMap(({ find }) => Array.from({ length: 20 }, () => outageOf(find('alice'))));
    const messages = await Promise.all(tries).finally(slapd.resume);
    for (const message of messages) expect(message).toContain('no answer within 200 ms');
  });

  it('keeps many sign-ins at once apart', async () => {
    const { signIn } = await corp({ insecure: true });
    const right = Array.from({ length: 40 }, (_, index) => index % 2 === 0);
    const results = await Promise.all(right.map((isRight) => signIn('alice', isRight ? 'alice-secret' : 'guess')));
    expect(results.map(Boolean)).toEqual(right);
  });

  it('probes the bases of users and groups', async () => {
    await (await corp()).probe();
    const { probe } = await corp({ groups: { baseDN: `ou=typo,${SUFFIX}` } });
    expect(await outageOf(probe())).toContain(`"ou=typo,${SUFFIX}" does not exist, or cn=reader`);
  });
});
