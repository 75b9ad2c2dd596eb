export const whole = (value) => Math.round(value).toLocaleString('en-US');

export function table(titles, rows) {
  console.log(`${[titles, titles.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`);
}

export function rates(results) {
  const rows = Object.entries(results).map(([name, { rate, low, high, p99 }]) => [
    name,
    whole(rate),
    `${whole(low)} to ${whole(high)}`,
    p99.toFixed(1),
  ]);
  table(['Subject', 'Requests a second', 'Range of the rounds', 'p99, ms'], rows);
}

const verdicts = [];
const record = (measure, ratio, target, met) =>
  verdicts.push([measure, `${ratio.toFixed(2)} ×`, target, met ? 'met' : 'MISSED']);

export const atLeast = (measure, ratio, floor) => record(measure, ratio, `at least ${floor}`, ratio >= floor);
export const atMost = (measure, ratio, ceiling) => record(measure, ratio, `at most ${ceiling}`, ratio <= ceiling);

export const unmeasured = (measure) => verdicts.push([measure, '', '', 'not measured']);

export function summary() {
  table(['Measure', 'Result', 'Target', 'Verdict'], verdicts);
}
