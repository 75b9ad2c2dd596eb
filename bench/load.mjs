import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { file, OTHER_CORES } from './rig.mjs';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 3);
/** While the others had their turns, a subject has closed its idle connections and given memory back. */
const LEAD_IN = Number(process.env.BENCH_LEAD_IN ?? 1);

/** wrk itself would let a redirect count as a success. */
const SCRIPT = `
local threads = {}
function setup(thread) table.insert(threads, thread) end
wrong = 0
function response(status) if status < 200 or status > 299 then wrong = wrong + 1 end end
function done(summary, latency)
  local e = summary.errors
  local failed = threads[1]:get("wrong") + e.connect + e.read + e.write + e.timeout
  io.write(string.format('\\n{"rate":%f,"p99":%f,"failed":%d}',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, failed))
end
`;

const inTurn = (path) => `
local requests, at = {}, 0
function init() for cookie in io.lines("${path}") do table.insert(requests, wrk.format(nil, nil, { Cookie = cookie })) end end
function request() at = at % #requests + 1; return requests[at] end
`;

/**
 * 32 connections for some seconds. Throws if any reply is not 2xx.
 * @param subject `{ name, url, headers, credential }`, or `cookieFile` in place of the credential, to use its lines in turn.
 */
export async function load({ name, url, headers, credential, cookieFile }, seconds = SECONDS) {
  const script = file('load.lua', SCRIPT + (cookieFile ? inTurn(cookieFile) : ''));
  const lines = Object.entries({ ...headers, ...credential }).flatMap((pair) => ['-H', pair.join(': ')]);
  const args = [
    '-c',
    OTHER_CORES,
    'wrk',
    '-t1',
    '-c32',
    `-d${seconds}s`,
    '--timeout',
    '30s',
    '-s',
    script,
    ...lines,
    url,
  ];
  const result = JSON.parse((await promisify(execFile)('taskset', args)).stdout.split('\n').at(-1));
  if (result.failed > 0 || result.rate === 0)
    throw new Error(`${name}: ${result.failed} requests failed or were not 2xx`);
  return result;
}

/** A proxy that lets everyone through would be quick for the wrong reason. */
export async function proveItRefuses({ name, url, headers }) {
  const { status } = await fetch(url, { headers, redirect: 'manual' });
  if (status !== 401 && status !== 403) throw new Error(`${name} answered ${status} to a request with no credential`);
}

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Warms each subject, and measures them in turn, round after round. Returns their medians by name. */
export async function compare(subjects) {
  for (const subject of subjects) {
    if (subject.credential || subject.cookieFile) await proveItRefuses(subject);
    await load(subject, subject.warmSeconds ?? 3);
  }
  const rounds = subjects.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, subject] of subjects.entries()) {
      if (LEAD_IN > 0) await load(subject, LEAD_IN);
      rounds[at].push(await load(subject));
    }
  }
  const summary = (results) => {
    const rates = results.map(({ rate }) => rate);
    return {
      rate: median(rates),
      low: Math.min(...rates),
      high: Math.max(...rates),
      p99: median(results.map(({ p99 }) => p99)),
    };
  };
  return Object.fromEntries(subjects.map(({ name }, at) => [name, summary(rounds[at])]));
}
