import cluster from 'node:cluster';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { AggregatorRegistry, register } from 'prom-client';
import type { Address } from '../config/listen.js';
import { pathOf } from '../http/call.js';
import { createMetrics } from '../telemetry/metrics.js';
import type { Metrics } from '../telemetry/telemetry.js';
import type { ConnectionLimits } from './connection-limits.js';
import { type Listener, openListener } from './listeners.js';

export function startMetrics(): Metrics {
  // In a worker, making one of these is what answers the first process's requests for figures.
  if (cluster.isWorker) new AggregatorRegistry();
  return createMetrics(register);
}

/** @param ofWorkers Serve the sum of the workers' figures, rather than this process's. */
export function openMetricsListener(address: Address, ofWorkers: boolean, limits: ConnectionLimits): Promise<Listener> {
  const workers = ofWorkers ? new AggregatorRegistry() : undefined;
  const request = (incoming: IncomingMessage, response: ServerResponse): void => {
    if (pathOf(incoming.url ?? '') !== '/metrics') {
      response.writeHead(404, { 'content-type': 'text/plain' }).end('The metrics are at /metrics.\n');
      return;
    }
    (workers?.clusterMetrics() ?? register.metrics()).then(
      (text) => response.writeHead(200, { 'content-type': register.contentType }).end(text),
      () => response.writeHead(503, { 'content-type': 'text/plain' }).end('A worker did not answer. Try again.\n'),
    );
  };
  return openListener('metrics', address, { request }, limits);
}
