import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCA } from './certificates.js';
import { findProgram, folderWith, freePort, launch, run, untilListening } from './programs.js';

/** For `describeWith`. */
export const SLAPD = ['slapd', 'slapadd', 'ldapmodify', 'openssl'];

export const SUFFIX = 'dc=example,dc=com';
export const PEOPLE = `ou=people,${SUFFIX}`;
export const GROUPS = `ou=groups,${SUFFIX}`;
const READER = { dn: `cn=reader,${SUFFIX}`, password: 'reader-secret' };
const ADMIN = { dn: `cn=admin,${SUFFIX}`, password: 'admin-secret' };

/** One entry as LDIF. A value is text, a Buffer or a list of them. */
export function ldif(dn, attributes) {
  const lines = Object.entries({ dn, ...attributes }).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}:: ${Buffer.from(value).toString('base64')}`),
  );
  return `${lines.join('\n')}\n\n`;
}

export const personDN = (uid) => `uid=${uid},${PEOPLE}`;
export const groupDN = (cn) => `cn=${cn},${GROUPS}`;

/** A user whose password is `<uid>-secret`. The entry may hold any attribute. */
export function person(uid, { dn = personDN(uid), ...attributes } = {}) {
  const objectClass = ['inetOrgPerson', 'extensibleObject'];
  const usual = { objectClass, uid, cn: uid, sn: uid, mail: `${uid}@example.com`, userPassword: `${uid}-secret` };
  return ldif(dn, { ...usual, ...attributes });
}

/** A groupOfNames. `members` are DNs; the server's memberOf overlay is not loaded. */
export function group(cn, members, { dn = groupDN(cn), ...attributes } = {}) {
  return ldif(dn, { objectClass: ['groupOfNames', 'extensibleObject'], cn, member: members, ...attributes });
}

const SKELETON = [
  ldif(SUFFIX, { objectClass: ['dcObject', 'organization'], dc: 'example', o: 'Example' }),
  ldif(PEOPLE, { objectClass: 'organizationalUnit', ou: 'people' }),
  ldif(GROUPS, { objectClass: 'organizationalUnit', ou: 'groups' }),
  ldif(READER.dn, { objectClass: 'person', cn: 'reader', sn: 'reader', userPassword: READER.password }),
];

/** Attributes of Active Directory and 389 Directory Server, so that entries can be shaped like theirs. */
const FOREIGN_SCHEMA = [
  ['1.2.840.113556.1.4.2', 'objectGUID', 'octetStringMatch', 40],
  ['1.2.840.113556.1.4.146', 'objectSid', 'octetStringMatch', 40],
  ['1.2.840.113556.1.4.98', 'primaryGroupID', 'integerMatch', 27],
  ['1.2.840.113556.1.4.8', 'userAccountControl', 'integerMatch', 27],
  ['1.2.840.113556.1.4.221', 'sAMAccountName', 'caseIgnoreMatch', 15],
  ['1.2.840.113556.1.2.102', 'memberOf', 'distinguishedNameMatch', 12],
  ['2.16.840.1.113730.3.1.610', 'nsAccountLock', 'caseIgnoreMatch', 15],
].map(
  ([oid, name, rule, syntax]) =>
    `attributetype ( ${oid} NAME '${name}' EQUALITY ${rule} SYNTAX 1.3.6.1.4.1.1466.115.121.1.${syntax} )`,
);

/**
 * A real OpenLDAP server on loopback, with LDAP, StartTLS and LDAPS. Like Active Directory, it takes a name with an
 * empty password for an anonymous bind, and gives more than 500 entries only page by page.
 * @param entries LDIF, to go below PEOPLE and GROUPS.
 * @param options `settings`: more lines for the database in slapd.conf. `tls: false`: no certificate.
 * `names`: whom the certificate is for. `ca`: who issues it.
 */
export async function startSlapd(entries = [], { settings = [], tls = true, names = undefined, ca = createCA() } = {}) {
  const folder = folderWith({ 'entries.ldif': [...SKELETON, ...entries].join('') });
  const { certFile, keyFile } = ca.server(names);
  const config = join(folder, 'slapd.conf');
  mkdirSync(join(folder, 'db'));
  const lines = [
    ...['core', 'cosine', 'nis', 'inetorgperson'].map((name) => `include /etc/ldap/schema/${name}.schema`),
    ...FOREIGN_SCHEMA,
    ...(tls ? [`TLSCertificateFile ${certFile}`, `TLSCertificateKeyFile ${keyFile}`] : []),
    ...['modulepath /usr/lib/ldap', 'moduleload back_mdb', 'allow bind_anon_dn'],
    ...['database mdb', `suffix ${SUFFIX}`, `directory ${folder}/db`, 'maxsize 104857600', 'dbnosync'],
    ...[`rootdn ${ADMIN.dn}`, `rootpw ${ADMIN.password}`, 'index objectClass,uid,member,uniqueMember,memberUid eq'],
    'sizelimit size.soft=500 size.hard=500 size.prtotal=unlimited',
    ...settings,
    ...['access to attrs=userPassword by * auth', 'access to * by * read'],
  ];
  writeFileSync(config, `${lines.join('\n')}\n`);
  execFileSync(findProgram('slapadd'), ['-q', '-f', config, '-l', join(folder, 'entries.ldif')], { stdio: 'pipe' });

  const [port, tlsPort] = [await freePort(), await freePort()];
  const [url, tlsUrl] = [`ldap://127.0.0.1:${port}`, `ldaps://127.0.0.1:${tlsPort}`];
  let program;
  const slapd = {
    port,
    tlsPort,
    url,
    tlsUrl,
    ca,
    /** An entry for `identityProviders`: StartTLS, the reader's account, and groups by search. */
    provider: (ldap = {}, name = 'corp') => ({
      name,
      type: 'LDAP',
      ldap: {
        url: `${url}/${PEOPLE}?uid`,
        bindDN: READER.dn,
        bindPassword: READER.password,
        ca: { file: ca.certFile },
        groups: { baseDN: GROUPS },
        ...ldap,
      },
    }),
    /** Starts it again after `stop`, with the same ports and entries. */
    async start() {
      const args = ['-d', 'stats', '-f', config, '-h', tls ? `${url} ${tlsUrl}` : url];
      program = launch(findProgram('slapd'), args, { endWith: 'SIGKILL' });
      await untilListening(program, tls ? tlsPort : port);
    },
    stop: () => program.stop(),
    /** Connections are still accepted, but nothing is answered until `resume`. */
    hang: () => program.child.kill('SIGSTOP'),
    resume: () => program.child.kill('SIGCONT'),
    /** The server's own record of connections, binds and searches. */
    log: () => program.output(),
    /** Applies LDIF as the administrator. An entry without a `changetype` is added. */
    async change(input) {
      const args = ['-a', '-x', '-H', url, '-D', ADMIN.dn, '-w', ADMIN.password];
      const { code, stderr } = await run(findProgram('ldapmodify'), args, { input });
      if (code !== 0) throw new Error(stderr);
    },
    /** @param how `add`, `delete` or `replace`. */
    modify: (dn, how, attribute, value) =>
      slapd.change(`dn: ${dn}\nchangetype: modify\n${how}: ${attribute}\n${attribute}: ${value}\n`),
    remove: (dn) => slapd.change(`dn: ${dn}\nchangetype: delete\n`),
  };
  await slapd.start();
  return slapd;
}
