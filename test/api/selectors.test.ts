import { expect, it } from 'vitest';
import { fieldFilter, labelFilter } from '../../src/api/rest/selectors.js';

const objects = [
  { type: 'a,b', metadata: { name: 'web', labels: { tier: 'front', 'example.com/team': 'red' } } },
  { type: 'c', metadata: { name: 'db', labels: { tier: 'back' } } },
  { metadata: { name: 'bare' } },
];
const chosen = (filter) => objects.filter(filter).map(({ metadata }) => metadata.name);

it.each([
  ['', ['web', 'db', 'bare']],
  ['tier=front', ['web']],
  ['tier == back', ['db']],
  ['tier!=front', ['db', 'bare']],
  ['tier', ['web', 'db']],
  ['!tier', ['bare']],
  ['constructor', []],
  ['tier in (front, back),!example.com/team', ['db']],
  ['tier notin (front,back)', ['bare']],
])('the label selector "%s" chooses %j', (selector, names) => {
  expect(chosen(labelFilter(selector))).toEqual(names);
});

it.each([
  ['metadata.name=web', ['web']],
  ['metadata.name!=web,type==c', ['db']],
  ['type=a\\,b', ['web']],
  ['type=', ['bare']],
])('the field selector "%s" chooses %j', (selector, names) => {
  expect(chosen(fieldFilter(selector, ['type']))).toEqual(names);
});

it('refuses a selector that it cannot read, which would otherwise choose everything', () => {
  expect(() => labelFilter('tier in (a')).toThrow('is not one of');
  expect(() => fieldFilter('type', ['type'])).toThrow('is not field=value');
  expect(() => fieldFilter('data.token=x')).toThrow('field label not supported: data.token');
});
