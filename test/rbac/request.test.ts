import { expect, it } from 'vitest';
import { actionOf } from '../../src/rbac/request.js';
import { matchesSelector } from '../../src/rbac/selector.js';
import { action } from './fixtures.js';

it.each([
  ['GET /api/v1/namespaces/shop/pods/web/log/more', 'get pods/log shop web'],
  ['HEAD /api/v1/pods/', 'list pods'],
  ['GET /api/v1/pods?watch=', 'watch pods'],
  ['GET /api/v1/pods?watch=False&watch=1', 'list pods'],
  ['GET /api/v1/pods?fieldSelector=a%3Db,metadata.name%3Dweb', 'list pods - web'],
  ['GET /api/v1/pods?fieldSelector=metadata.name!=web', 'list pods'],
  ['GET /api/v1/pods?fieldSelector=a=b\\,metadata.name=web', 'list pods'],
  ['DELETE /api/v1/pods?fieldSelector=metadata.name=web', 'deletecollection pods'],
  ['GET /api/v1/watch/namespaces/shop/pods/web', 'watch pods shop web'],
  ['GET /api/v1/proxy/nodes/one/stats', 'proxy nodes - one'],
  ['POST /apis/apps/v1/namespaces/shop/deployments', 'create deployments.apps shop'],
  ['PATCH /api/v1/namespaces/shop', 'patch namespaces shop shop'],
  ['PUT /api/v1/namespaces/shop/finalize', 'update namespaces/finalize shop shop'],
  ['DELETE /apis/project.openshift.io/v1/projects/shop', 'delete projects.project.openshift.io shop shop'],
  ['GET /apis/example.com/v1/projects/shop', 'get projects.example.com - shop'],
  ['GET /%61pi/v1/namespaces/shop%2Fsecrets/caf%C3%A9', 'get secrets shop café'],
  ['OPTIONS /api/v1/pods', ' pods'],
  ['GET /apis/apps/v1', 'get /apis/apps/v1'],
  ['POST /healthz%zz', 'post /healthz%zz'],
])('reads %s as "%s"', (request, expected) => {
  const [method, path, query = ''] = request.split(/[ ?]/);
  const { version: _, ...read } = actionOf(method, path, query);
  expect(read).toEqual(action(expected));
});

it.each([
  ['In', ['a'], [true, false, false]],
  ['NotIn', ['a'], [false, true, true]],
  ['Exists', [], [true, true, false]],
  ['DoesNotExist', [], [false, false, true]],
])('matches labels with %s', (operator, values, expected) => {
  const selector = { matchExpressions: [{ key: 'constructor', operator, values }] };
  const labelled = [{ constructor: 'a' }, { constructor: 'b' }, {}];
  expect(labelled.map((labels) => matchesSelector(selector, labels))).toEqual(expected);
});
