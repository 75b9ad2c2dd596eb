import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { StatusError } from '../../src/api/status.js';
import { readBody } from '../../src/api/wire/body.js';
import { KIND_SHAPES, PART_SHAPES } from '../../src/api/wire/messages.js';
import { compile, decodeObject } from '../../src/api/wire/protobuf.js';

const read = (body, type = 'application/json') =>
  readBody(new Request('http://localhost', { method: 'POST', body, headers: { 'content-type': type } }));

/** As kubectl 1.32 sent them. */
const SENT = {
  'create sa': 'azhzAAoUCgJ2MRIOU2VydmljZUFjY291bnQSGgoYCgVyb2JvdBIAGgNhcHAiACoAMgA4AEIAGgAiAA==',
  'create token':
    'azhzAAooChhhdXRoZW50aWNhdGlvbi5rOHMuaW8vdjESDFRva2VuUmVxdWVzdBIkChAKABIAGgAiACoAMgA4AEIAEgoKBXZhdWx0ILAJGgQKABIAGgAiAA==',
  'create rolebinding':
    'azhzAAorChxyYmFjLmF1dGhvcml6YXRpb24uazhzLmlvL3YxEgtSb2xlQmluZGluZxKVAQoXCgR2aWV3EgAaA2FwcCIAKgAyADgAQgASKgoEVXNlchIZcmJhYy5hdXRob3JpemF0aW9uLms4cy5pbxoFYWxpY2UiABIeCg5TZXJ2aWNlQWNjb3VudBIAGgVyb2JvdCIDYXBwGi4KGXJiYWMuYXV0aG9yaXphdGlvbi5rOHMuaW8SC0NsdXN0ZXJSb2xlGgR2aWV3GgAiAA==',
  'create secret': 'azhzAAoMCgJ2MRIGU2VjcmV0Ei0KFgoDa2V5EgAaA2FwcCIAKgAyADgAQgASBgoBYRIBYhIJCgVlbXB0eRIAGgAaACIA',
  'auth can-i':
    'azhzAAoyChdhdXRob3JpemF0aW9uLms4cy5pby92MRIXU2VsZlN1YmplY3RBY2Nlc3NSZXZpZXcSLwoQCgASABoAIgAqADIAOABCABIREg8KCC9oZWFsdGh6EgNnZXQaCAgAEgAaACAAGgAiAA==',
};

describe('a protobuf body', () => {
  const apiGroup = 'rbac.authorization.k8s.io';
  const inApp = (name) => ({ name, namespace: 'app' });

  it.each([
    ['create sa', { kind: 'ServiceAccount', metadata: inApp('robot') }],
    ['create token', { kind: 'TokenRequest', metadata: {}, spec: { audiences: ['vault'], expirationSeconds: 1200 } }],
    ['create secret', { kind: 'Secret', metadata: inApp('key'), data: { a: 'Yg==', empty: '' } }],
    [
      'auth can-i',
      {
        kind: 'SelfSubjectAccessReview',
        metadata: {},
        spec: { nonResourceAttributes: { path: '/healthz', verb: 'get' } },
      },
    ],
    [
      'create rolebinding',
      {
        kind: 'RoleBinding',
        metadata: inApp('view'),
        subjects: [
          { kind: 'User', apiGroup, name: 'alice' },
          { kind: 'ServiceAccount', ...inApp('robot') },
        ],
        roleRef: { apiGroup, kind: 'ClusterRole', name: 'view' },
      },
    ],
  ])('from "kubectl %s" reads as its JSON would', async (command, object) => {
    const body = await read(Buffer.from(SENT[command], 'base64'), 'application/vnd.kubernetes.protobuf');
    expect(body).toEqual({ apiVersion: expect.stringMatching(/v1$/), ...object });
  });

  const shapes = compile({ ...KIND_SHAPES, ...PART_SHAPES });
  const enveloped = (kind, raw) =>
    Buffer.concat([Buffer.from('k8s\0'), shapes.lookupType('Envelope').encode({ typeMeta: { kind }, raw }).finish()]);
  const encoded = (kind, fields) => enveloped(kind, shapes.lookupType(kind).encode(fields).finish());

  it('keeps the empty API group of a rule, and the scopes of a review', () => {
    expect(decodeObject(encoded('Role', { rules: [{ apiGroups: [''] }] })).rules).toEqual([{ apiGroups: [''] }]);
    const review = encoded('SubjectAccessReview', { spec: { extra: { scopes: { items: ['user:info'] } } } });
    expect(decodeObject(review).spec).toEqual({ extra: { scopes: ['user:info'] } });
  });

  it('of another kind is refused, with advice', () => {
    expect(() => decodeObject(enveloped('constructor', Buffer.alloc(0)))).toThrow('send application/json');
  });

  it('gives plain data or a client error, however it is damaged', () => {
    const hostile = encoded('ConfigMap', { data: JSON.parse('{"__proto__":"x","constructor":"y"}') });
    const samples = [hostile, ...Object.values(SENT).map((text) => Buffer.from(text, 'base64'))];
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const damaged = fc.tuple(fc.constantFrom(...samples), edits).map(([sample, changes]) => {
      const bytes = Buffer.from(sample);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      return bytes;
    });
    const random = fc
      .tuple(fc.constantFrom(...Object.keys(KIND_SHAPES)), fc.uint8Array())
      .map((it) => enveloped(...it));
    const inherited = Reflect.ownKeys(Object.prototype);
    fc.assert(
      fc.property(fc.oneof(damaged, random), (bytes) => {
        try {
          const object = decodeObject(bytes);
          expect(object).toStrictEqual(JSON.parse(JSON.stringify(object)));
        } catch (error) {
          expect(error).toBeInstanceOf(StatusError);
          expect([400, 415]).toContain(error.code);
        }
        expect(Reflect.ownKeys(Object.prototype)).toEqual(inherited);
      }),
      { examples: [[hostile]] },
    );
  });
});

describe('a text body', () => {
  it('may be JSON with a byte-order mark, or YAML', async () => {
    expect(await read('\uFEFF{"a": 1}\r\n', 'application/json; charset=utf-8')).toEqual({ a: 1 });
    expect(await read('a: 1', 'application/yaml')).toEqual({ a: 1 });
  });

  it('is refused if it is YAML of so many parts that other requests would wait for it', async () => {
    await expect(read(`[${'1,'.repeat(200_000)}]`, 'application/yaml')).rejects.toMatchObject({ code: 400 });
  });

  it.each([
    ['is not JSON', '{"secret": hunter2}', 400, /^the request body is not valid JSON(?!.*hunter2)/],
    ['nests too deeply', `${'['.repeat(9000)}${']'.repeat(9000)}`, 400, /nests deeper/],
    ['names a prototype', '{"a": {"__proto__": {}}}', 400, /__proto__/],
    ['is too large', ' '.repeat(3 * 2 ** 20 + 1), 413, /larger than 3 MiB/],
  ])('is refused if it %s', async (_, body, code, message) => {
    await expect(read(body)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it('is refused if it is a form, which any web page could send', async () => {
    await expect(read('{}', 'application/x-www-form-urlencoded')).rejects.toMatchObject({ code: 415 });
  });
});
