import { median } from '../load.mjs';
import { bareServer } from '../peers.mjs';
import { hub, postern, sidecar } from '../postern.mjs';
import { atMost, table, whole } from '../report.mjs';
import { folder } from '../rig.mjs';

/** Postern listens only once it is ready. */
export async function startUp(app) {
  const authority = (await hub()).url;
  const starters = {
    'Bare node:http server': bareServer,
    'Postern sidecar': () => sidecar(app, authority),
    'Postern, with a store that it has used': () => postern(app, { store: `${folder}/restarted` }),
    'Postern, with a new store': () => postern(app),
  };
  const times = Object.fromEntries(Object.keys(starters).map((name) => [name, []]));
  for (let round = 0; round < 11; round++) {
    for (const [name, starter] of Object.entries(starters)) {
      const server = await starter();
      times[name].push(server.startMs);
      await server.stop();
    }
  }
  const [bare, ...ours] = Object.entries(times).map(([name, each]) => [name, median(each)]);
  table(
    ['From start to ready', 'ms'],
    [bare, ...ours].map(([name, ms]) => [name, whole(ms)]),
  );
  for (const [name, ms] of ours) atMost(`Start of ${name}, against a bare server`, ms / bare[1], 6);
}
