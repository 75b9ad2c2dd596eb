import type { Endpoint } from '../endpoint.js';
import { compile } from '../wire/protobuf.js';
import { typeOf } from './discovery.js';
import { pathOf, TYPE_EXTENSION, WRITE_PARAMETERS } from './openapi.js';

const shapes = compile({
  Document: { swagger: [1, 'string'], paths: [8, 'Paths'] },
  Paths: { items: [2, '[]NamedPath'] },
  NamedPath: { name: [1, 'string'], value: [2, 'Path'] },
  Path: { patch: [8, 'Operation'] },
  Operation: { parameters: [8, '[]ParameterOrReference'], extensions: [13, '[]Extension'] },
  ParameterOrReference: { parameter: [1, 'Parameter'] },
  Parameter: { nonBody: [2, 'NonBodyParameter'] },
  NonBodyParameter: { query: [3, 'QueryParameter'] },
  QueryParameter: { name: [4, 'string'] },
  Extension: { name: [1, 'string'], value: [2, 'Value'] },
  Value: { yaml: [2, 'string'] },
});

/**
 * OpenAPI v2 as protobuf, cut down to the one thing that kubectl before 1.27 must find there before it will apply a
 * file or try a dry run: which query parameters each kind's patch operation takes.
 */
export function swaggerDocument(endpoints: readonly Endpoint[]): Uint8Array {
  const parameters = WRITE_PARAMETERS.map((name) => ({ parameter: { nonBody: { query: { name } } } }));
  const items = endpoints
    .filter(({ handlers }) => handlers.patch)
    .map((endpoint) => {
      const extensions = [{ name: TYPE_EXTENSION, value: { yaml: JSON.stringify(typeOf(endpoint)) } }];
      return { name: pathOf(endpoint, true), value: { patch: { parameters, extensions } } };
    });
  return shapes.lookupType('Document').encode({ swagger: '2.0', paths: { items } }).finish();
}
