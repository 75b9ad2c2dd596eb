import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { parseManifestFile } from '../../src/config/manifests/file.js';
import { configFile } from '../../src/config/schema.js';
import { Snapshot } from '../../src/files/snapshot.js';
import { createCA } from '../support/certificates.js';
import { htpasswd } from '../support/postern.js';
import { parseSetting } from '../support/settings.js';

const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .map((file) => join(folder, file))
    .filter((file) => pattern.test(file));
const PAGES = ['README.md', ...filesIn('docs', /\.md$/)];

const ca = createCA();
const pair = ca.server();

/** What a reader would put in the file, variable or Secret of this name. */
function valueFor(name) {
  if (/htpasswd$/i.test(name)) return htpasswd('alice');
  if (/(tls|client)[._-]key$/i.test(name)) return pair.key;
  if (/(tls|client)[._-](crt|cert)$/i.test(name)) return pair.cert;
  return /(\.crt|\.pem|_CA)$/.test(name) ? ca.cert : 'a-secret-of-some-length';
}

/** Examples name keys and certificates that the reader makes. */
class ReadersFiles extends Snapshot {
  read(path) {
    return existsSync(path) ? super.read(path) : valueFor(path);
  }
}

it.each(filesIn('examples', /postern[^/]*\.yaml$|hub\.yaml$/))('%s is a valid config', async (file) => {
  const names = [...readFileSync(file, 'utf8').matchAll(/env: (\w+)/g)].map(([, name]) => name);
  const env = Object.fromEntries(names.map((name) => [name, valueFor(name)]));
  await expect(
    loadConfig({ args: ['--config', file], env, cwd: process.cwd() }, new ReadersFiles()),
  ).resolves.toHaveProperty('listen');
});

describe.each(PAGES)('%s', (page) => {
  const text = readFileSync(page, 'utf8');

  for (const { 1: yaml, index } of text.matchAll(/^ *```yaml\n(.*?)^ *```/gms)) {
    it(`has a valid config or manifest on line ${text.slice(0, index).split('\n').length}`, async () => {
      const [first] = parseAllDocuments(yaml).map((document) => document.toJS());
      if (first.apiVersion) return expect((await parseManifestFile(yaml, page)).faults).toEqual([]);
      const sources = {
        env: new Proxy({}, { get: (_, name) => valueFor(name) }),
        read: valueFor,
        manifestValue: (_kind, _name, key) => valueFor(key),
      };
      expect(() => parseSetting(configFile, { store: 'data', ...first }, sources)).not.toThrow();
    });
  }

  it('links only to files and headings that exist', () => {
    const anchorsOf = (file) =>
      [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
