import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { htpasswdEntry } from '../../../../src/identity/providers/htpasswd/entry.js';
import { parsePasswordFile } from '../../../../src/identity/providers/htpasswd/file.js';
import { hashPassword, matches } from '../../../../src/identity/providers/htpasswd/hashing.js';
import { describeWith, findProgram, folderWith } from '../../../support/programs.js';
import { parseSetting } from '../../../support/settings.js';

// The workers run a file of their own, which only the build makes runnable.
vi.mock('../../../../src/identity/providers/htpasswd/hashing.js', () => import('../../../../dist/hashing.js'));

const SHA_OF_PASSWORD = '{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=';

async function open(text) {
  const warnings = [];
  const fileData = { file: join(folderWith({ users: text }), 'users') };
  const input = { name: 'local', type: 'HTPasswd', htpasswd: { fileData } };
  const provider = await parseSetting(htpasswdEntry, input, { warn: (message) => warnings.push(message) }).open({});
  const signIn = async (name, password) => (await provider.find(name))?.verify(password);
  return { provider, signIn, warnings };
}

describeWith(['htpasswd'], "hashes that Apache's htpasswd writes", () => {
  const written = (flag, password) => {
    const text = execFileSync(findProgram('htpasswd'), [`-nb${flag}`, 'alice', password], { encoding: 'utf8' });
    return parsePasswordFile({ text, origin: 'users' }).hashes.get('alice');
  };

  it.each(['B', 'm', 's'])('accepts only the right password for -%s', async (flag) => {
    for (const password of ['x', 'with: a colon ', 'sixteen-letters!', 'pässwörd 张三', 'long'.repeat(17)]) {
      const hash = written(flag, password);
      const tries = [password, `${password}x`, password.toUpperCase(), '', hash.text];
      expect(await Promise.all(tries.map((text) => matches(text, hash)))).toEqual([true, false, false, false, false]);
    }
  });

  it.each(['$2a$', '$2b$', '$2y$'])('reads bcrypt marked %s', async (mark) => {
    const { signIn } = await open(`alice:${mark}${written('B', 'secret').text.slice(4)}`);
    expect(await signIn('alice', 'secret')).toMatchObject({ id: 'alice', groups: [] });
  });

  it('refuses an empty password even if it is the right one', async () => {
    expect(await matches('', written('B', ''))).toBe(false);
  });

  it('hashes apr1 while the event loop goes on', async () => {
    let done = false;
    const check = matches('secret', written('m', 'secret')).finally(() => {
      done = true;
    });
    await new Promise(setImmediate);
    expect(done).toBe(false);
    expect(await check).toBe(true);
  });

  it.runIf(process.platform === 'linux')(
    'are checked by two threads at most, which give way to the others',
    async () => {
      const hash = written('B', 'secret');
      await Promise.all(Array.from({ length: 6 }, () => matches('secret', hash)));
      const priorities = readdirSync('/proc/self/task').map((thread) => getPriority(Number(thread)));
      expect(getPriority()).toBe(getPriority(process.ppid));
      expect(priorities.filter((nice) => nice > getPriority())).toHaveLength(getPriority() < 19 ? 2 : 0);
    },
  );
});

describe('a password file', () => {
  it('may have comments, blank lines, stray spaces and a third field', async () => {
    const { signIn, warnings } = await open(`# staff\n\n  zoë : ${SHA_OF_PASSWORD} \nbob:${SHA_OF_PASSWORD}:Bob B\n`);
    expect(await signIn('zoë', 'password')).toMatchObject({ id: 'zoë' });
    expect(await signIn('bob', 'password')).toMatchObject({ id: 'bob' });
    expect(await signIn('Bob', 'password')).toBeUndefined();
    expect(warnings).toEqual([]);
  });

  it('may be saved as UTF-16 with CRLF', async () => {
    const { signIn } = await open(Buffer.from(`\uFEFFalice:${SHA_OF_PASSWORD}\r\n`, 'utf16le'));
    expect(await signIn('alice', 'password')).toMatchObject({ id: 'alice' });
  });

  it('gives a user the password of their last line', async () => {
    const { signIn } = await open(`alice:${SHA_OF_PASSWORD}\nalice:${await hashPassword('newer')}`);
    expect(await signIn('alice', 'password')).toBeUndefined();
    expect(await signIn('alice', 'newer')).toMatchObject({ id: 'alice' });
  });

  it('shuts out a user with a crypt or plain-text password, and warns without quoting it', async () => {
    const { provider, warnings } = await open(`alice:${SHA_OF_PASSWORD}\nalice:hunter2\nbob:rqXexS6ZhobKA`);
    expect([await provider.find('alice'), await provider.find('bob')]).toEqual([undefined, undefined]);
    expect(warnings).toEqual([expect.stringMatching(/users:2: .*htpasswd -B/), expect.stringContaining('users:3: ')]);
    expect(warnings.join()).not.toContain('hunter2');
  });

  it('reports every malformed line by number, without quoting it', async () => {
    const { message } = await open('hunter2\n# fine\nbob:$2y$05$short\n:x').catch((error) => error);
    expect(message.split('\n')).toEqual([
      expect.stringMatching(/^htpasswd.fileData: .*users:1: expected a user name/),
      expect.stringContaining('users:3: the bcrypt hash is damaged'),
      expect.stringContaining('users:4: expected a user name'),
    ]);
    expect(message).not.toContain('hunter2');
  });

  it('sums up a file that is not a password file at all', async () => {
    await expect(open('prose\n'.repeat(500))).rejects.toThrow(/users:10: .*\n.*and 490 more such lines$/);
  });

  it('warns when it is empty', async () => {
    expect((await open('')).warnings).toEqual([expect.stringContaining('lists no users')]);
  });

  it('vouches for a signed-in user only while it lists them with the same password', async () => {
    const alice = await (await open(`alice:${SHA_OF_PASSWORD}`)).signIn('alice', 'password');
    const recheck = async (text) => (await open(text)).provider.recheck(alice);
    expect(await recheck(`bob:${SHA_OF_PASSWORD}\nalice:${SHA_OF_PASSWORD}`)).toEqual(alice);
    expect(await recheck(`bob:${SHA_OF_PASSWORD}`)).toBeUndefined();
    expect(await recheck(`alice:${SHA_OF_PASSWORD.replace('W', 'X')}`)).toBeUndefined();
  });

  it("spends the usual user's bcrypt on unknown names, and leaves threads free for files meanwhile", async () => {
    const hash = await hashPassword('secret');
    const { provider } = await open(`old:${SHA_OF_PASSWORD}\nalice:${hash}\nbob:${hash}`);
    let finished = 0;
    const decoys = Array.from({ length: 12 }, () => provider.decoy('guess').then(() => finished++));
    await new Promise(setImmediate);
    await stat('.');
    // Behind all twelve in the pool's queue, the stat would follow at least nine.
    expect(finished).toBeLessThan(8);
    await Promise.all(decoys);
  });
});
