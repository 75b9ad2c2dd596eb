const BOUNDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, Infinity];

interface Sample {
  readonly metricName: string;
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
}

/** A histogram in the shape that prom-client's registry reads. Its own would check and hash labels on every request. */
export class Latency {
  readonly name = 'postern_request_duration_seconds';
  private readonly upstreams = new Map<string, { readonly counts: Float64Array; sum: number }>();

  observe(upstream: string, seconds: number): void {
    let series = this.upstreams.get(upstream);
    if (!series) {
      series = { counts: new Float64Array(BOUNDS.length), sum: 0 };
      this.upstreams.set(upstream, series);
    }
    let at = 0;
    while (seconds > (BOUNDS[at] as number)) at++;
    (series.counts[at] as number)++;
    series.sum += seconds;
  }

  async get(): Promise<object> {
    const { name } = this;
    const values = [...this.upstreams].flatMap(([upstream, { counts, sum }]): Sample[] => {
      let total = 0;
      const buckets = BOUNDS.map((bound, at) => {
        total += counts[at] ?? 0;
        return {
          metricName: `${name}_bucket`,
          labels: { le: bound === Infinity ? '+Inf' : bound, upstream },
          value: total,
        };
      });
      const labels = { upstream };
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels, value: sum },
        { metricName: `${name}_count`, labels, value: total },
      ];
    });
    const help = 'From the end of the request headers to the end of the reply. Tunnels are left out.';
    return { name, help, type: 'histogram', aggregator: 'sum', values };
  }
}
