import { Counter, collectDefaultMetrics, type Metric, type Registry } from 'prom-client';
import { Latency } from './latency.js';
import type { Metrics } from './telemetry.js';

/** A counter with up to two labels. It counts in plain maps until it is scraped, which spares each request a hash. */
function counter(
  registry: Registry,
  name: string,
  help: string,
  labelNames: string[],
): (first: string, second?: string | number) => void {
  const pending = new Map<string, Map<string | number, number>>();
  new Counter({
    name,
    help,
    labelNames,
    registers: [registry],
    collect() {
      for (const [first, counts] of pending) {
        for (const [second, count] of counts)
          this.labels(...[first, String(second)].slice(0, labelNames.length)).inc(count);
      }
      pending.clear();
    },
  });
  return (first, second = '') => {
    let counts = pending.get(first);
    if (!counts) {
      counts = new Map();
      pending.set(first, counts);
    }
    counts.set(second, (counts.get(second) ?? 0) + 1);
  };
}

export function createMetrics(registry: Registry): Metrics {
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const requests = counter(registry, 'postern_requests_total', 'Requests that were answered.', ['upstream', 'code']);
  const caches = counter(registry, 'postern_cache_lookups_total', 'Look-ups of credentials and reviews.', [
    'cache',
    'result',
  ]);
  const latency = new Latency();
  registry.registerMetric(latency as unknown as Metric);
  return {
    request(upstream, status, seconds) {
      requests(upstream, status);
      if (status !== 101) latency.observe(upstream, seconds);
    },
    cache: (name, hit) => caches(name, hit ? 'hit' : 'miss'),
    signIn: counter(registry, 'postern_sign_ins_total', 'Attempts to sign in.', ['provider', 'result']),
    decision: counter(registry, 'postern_decisions_total', "The pipeline's verdicts.", ['result']),
    upstreamError: counter(registry, 'postern_upstream_errors_total', 'Failures of upstreams.', ['upstream', 'kind']),
  };
}
