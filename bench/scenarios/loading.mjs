import { execFileSync } from 'node:child_process';
import { median } from '../load.mjs';
import { atMost, table, whole } from '../report.mjs';
import { file, SUBJECT_CORE } from '../rig.mjs';

const SIZES = [500, 5000, 50_000];
const ROUNDS = 3;

const linesOf = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join('\n');

/** Each makes the text of a config with `count` of something. */
const CONFIGS = {
  'Rules of one upstream': (count, app) => {
    const rules = linesOf(count, (at) => `  - path: /r${at}\n    allow: anyone`);
    return `upstreams:\n- url: ${app}\n  rules:\n${rules}`;
  },
  Upstreams: (count, app) => `upstreams:\n${linesOf(count, (at) => `- url: ${app}/u${at}`)}`,
  'Groups in a manifest': (count) => {
    const group = (at) => `---\napiVersion: v1\nkind: Group\nmetadata:\n  name: g${at}\nusers:\n- u${at}`;
    return `manifests: [${file('groups.yaml', linesOf(count, group))}]`;
  },
};

function checkMs(config) {
  const command = ['-c', SUBJECT_CORE, process.execPath, 'dist/cli/main.js', 'check', '--config', config];
  const began = performance.now();
  // It throws unless the config is valid.
  execFileSync('taskset', command, { stdio: 'pipe' });
  return performance.now() - began;
}

/** `postern check` loads a config as a start or a reload does. Ten times the size may take ten times as long. */
export function loading(app) {
  const rows = Object.entries(CONFIGS).map(([name, textOf]) => {
    const times = SIZES.map((count) => {
      const config = file('loading.yaml', textOf(count, app));
      return median(Array.from({ length: ROUNDS }, () => checkMs(config)));
    });
    atMost(`${name}: check of ${whole(SIZES[2])}, against ${whole(SIZES[1])}`, times[2] / times[1], 12);
    return [name, ...times.map(whole)];
  });
  table(['postern check, ms', ...SIZES.map(whole)], rows);
}
