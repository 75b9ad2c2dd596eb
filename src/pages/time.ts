import { html } from 'hono/html';
import { counted } from '../faults/counted.js';
import type { Html } from './layout.js';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** A lifetime, in the largest unit that states it exactly. */
export function lengthOf(seconds: number): string {
  const [unit, size] = UNITS.find(([, each]) => seconds % each === 0) ?? UNITS[3];
  return counted(seconds / size, unit);
}

/** Roughly, and from now, since the server does not know the reader's time zone. */
export function moment(time: number): Html {
  const seconds = Math.abs(time - Date.now()) / 1000;
  const [unit, size] = UNITS.find(([, each]) => seconds >= each * 1.5) ?? UNITS[3];
  const span = counted(Math.round(seconds / size), unit);
  const text = time > Date.now() ? `in ${span}` : seconds < 60 ? 'just now' : `${span} ago`;
  const exact = new Date(time).toJSON();
  return html`<time datetime="${exact}" title="${exact}">${text}</time>`;
}
