import { AggregatorRegistry, Histogram, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { createMetrics } from '../../src/telemetry/metrics.js';

const name = 'postern_request_duration_seconds';
const buckets = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];

it("reads as prom-client's own histogram does, alone and summed over workers, and leaves out tunnels", async () => {
  const [ours, theirs] = [new Registry(), new Registry()];
  const metrics = createMetrics(ours);
  const { help } = await ours.getSingleMetric(name).get();
  const histogram = new Histogram({ name, help, buckets, labelNames: ['upstream'], registers: [theirs] });
  for (const upstream of ['/', '/"wiki"']) {
    metrics.request(upstream, 101, 5);
    for (const seconds of [0, 0.001, 0.0011, 1, 60, 3600]) {
      metrics.request(upstream, 200, seconds);
      histogram.observe({ upstream }, seconds);
    }
  }
  const textsOf = async (registry) => {
    const figures = await registry.getMetricsAsJSON();
    const summed = AggregatorRegistry.aggregate([figures, figures]);
    return Promise.all([registry, summed].map((each) => each.getSingleMetricAsString(name)));
  };
  expect(await textsOf(ours)).toEqual(await textsOf(theirs));
});
