import { createServer } from 'node:net';
import { Attribute, BerReader, BerWriter, ProtocolOperation as Op, SearchRequest } from 'ldapts';
import { expect, it } from 'vitest';
import { listen } from '../../../support/programs.js';
import { open } from './open.js';

const USER = 'CN=Jo Doe,OU=Staff,DC=corp,DC=test';
const NAMES = Array.from({ length: 3200 }, (_, index) => `g${String(index).padStart(4, '0')}`);
const RANGE = 1500;

function message(id, operation, write) {
  const writer = new BerWriter();
  writer.startSequence();
  writer.writeInt(id);
  writer.startSequence(operation);
  write(writer);
  writer.endSequence();
  writer.endSequence();
  return writer.buffer;
}

const result = (id, operation, code = 0, text = '') =>
  message(id, operation, (writer) => {
    writer.writeEnumeration(code);
    writer.writeStringArray(['', text]);
  });

const entry = (id, dn, attributes) =>
  message(id, Op.LDAP_RES_SEARCH_ENTRY, (writer) => {
    writer.writeString(dn);
    writer.startSequence();
    for (const [type, values] of Object.entries(attributes)) new Attribute({ type, values }).write(writer);
    writer.endSequence();
  });

/** Range retrieval, as MS-ADTS section 3.1.1.3.1.3.3 has it: the last part ends in "*". */
function memberOf(start) {
  const end = start + RANGE < NAMES.length ? start + RANGE - 1 : '*';
  const values = NAMES.slice(start, start + RANGE).map((cn) => `CN=${cn},OU=Groups,DC=corp,DC=test`);
  return { [`memberOf;range=${start}-${end}`]: values };
}

/** What OpenLDAP cannot be made to do: ranges, and the bind errors of other servers. It has one user. */
async function fakeDirectory({ bind = [0], stuck = false }) {
  const answer = (reader) => {
    const id = reader.readInt();
    const operation = reader.readSequence();
    if (operation === Op.LDAP_REQ_BIND) return [result(id, Op.LDAP_RES_BIND, ...bind)];
    if (operation !== Op.LDAP_REQ_SEARCH) return [];
    const request = new SearchRequest({ messageId: id });
    request.parseMessage(reader);
    const start = Number(/range=(\d+)/.exec(request.attributes.join())?.[1] ?? 0);
    const cn = /^CN=(g\d+)/.exec(request.baseDN)?.[1];
    const found = cn ? entry(id, request.baseDN, { cn: [cn] }) : entry(id, USER, memberOf(stuck ? 0 : start));
    return [found, result(id, Op.LDAP_RES_SEARCH)];
  };
  const server = createServer({ noDelay: true }, (socket) => {
    let pending = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      for (let reader = new BerReader(pending); reader.readSequence() && reader.remain >= reader.length; ) {
        const end = reader.offset + reader.length;
        socket.write(Buffer.concat(answer(reader)));
        pending = pending.subarray(end);
        reader = new BerReader(pending);
      }
    });
  });
  const url = `ldap://127.0.0.1:${await listen(server)}/OU=Staff,DC=corp,DC=test?sAMAccountName`;
  return open({
    name: 'ad',
    type: 'LDAP',
    ldap: { url, insecure: true, timeout: '50s', groups: { from: 'memberOf' } },
  });
}

it('follows the ranges of a long memberOf', async () => {
  const { signIn } = await fakeDirectory({});
  expect((await signIn('jo')).groups).toEqual(NAMES);
});

it('fails if the ranges do not move on', async () => {
  const { signIn } = await fakeDirectory({ stuck: true });
  await expect(signIn('jo')).rejects.toMatchObject({
    cause: { message: expect.stringContaining('breaks off at 1500') },
  });
});

const adError = (data) => [
  49,
  `80090308: LdapErr: DSID-0C09044E, comment: AcceptSecurityContext error, data ${data}, v4563`,
];

it.each([[adError('52e')], [adError('775')], [[48]]])('takes %j for a wrong password', async (bind) => {
  expect(await (await fakeDirectory({ bind })).signIn('jo')).toBeUndefined();
});

it.each([
  [adError('532'), 'Your password has expired'],
  [adError('773'), 'Your password has expired'],
  [[53, 'Account inactivated. Contact system administrator.'], 'whether it is locked'],
  [[51, 'busy'], 'the directory is unavailable'],
])('explains %j', async (bind, words) => {
  const { signIn } = await fakeDirectory({ bind });
  await expect(signIn('jo')).rejects.toMatchObject({ message: expect.stringContaining(words) });
});
