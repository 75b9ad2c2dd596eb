import type { ServerResponse } from 'node:http';
import { type Call, callOf } from '../http/call.js';
import { checkMessage } from '../http/message-checks.js';
import { scheduleRequest } from '../http/pipelining.js';
import { Refusal } from '../http/refusal.js';
import { type Handler, reply } from '../http/routes.js';
import { TrustedProxies } from '../http/trusted-proxies.js';
import { OpenStreams } from '../proxy/open-streams.js';
import type { Admission, Progress } from '../proxy/upstream.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { IncomingRequest } from './incoming-request.js';
import type { RunningConfig, Site } from './site.js';

/** How long a body may take to arrive when Postern, not an app, is to read or discard it. */
const OWN_BODY_TIMEOUT_MS = 30_000;
const PROBES = ['/healthz', '/readyz'];

/** Where every request comes in: to Postern's own routes, or through the pipeline to an upstream. */
export class FrontDoor implements Progress {
  readonly streams: OpenStreams;
  /** Once set, readiness fails and no connection is kept alive. */
  draining = false;
  private proxies: TrustedProxies;

  constructor(
    public site: Site,
    private config: RunningConfig,
    private readonly telemetry: Telemetry,
    private readonly whyNotReady: () => string | undefined,
  ) {
    this.proxies = new TrustedProxies(config.trustedProxies);
    this.streams = new OpenStreams((call) => this.site.pipeline.admit(call), telemetry);
  }

  swap(site: Site, config: RunningConfig): void {
    this.site = site;
    this.config = config;
    this.proxies = new TrustedProxies(config.trustedProxies);
  }

  readonly request = (request: IncomingRequest, response: ServerResponse): void => {
    this.receive(request, response, this.route);
  };

  readonly apiRequest = (request: IncomingRequest, response: ServerResponse): void => {
    this.receive(request, response, (call) => this.answer(call, response, this.site.api?.routes ?? this.site.routes));
  };

  failed(call: Call, response: ServerResponse, refusal: Refusal): void {
    limitBodyTime(call);
    this.site.refuse(call, response, refusal);
  }

  opened(admission: Admission, response: ServerResponse): void {
    this.streams.add(admission, response);
  }

  private isProbe(path: string): boolean {
    const { probePrefix = '/oauth' } = this.site;
    return path.startsWith(probePrefix) && PROBES.includes(path.slice(probePrefix.length));
  }

  /** Takes the steps that every request shares, and then calls `handle`, unless they have refused it. */
  private receive(request: IncomingRequest, response: ServerResponse, handle: Handler): void {
    const call = callOf(request, this.proxies, request.protocol);
    if (this.telemetry.metrics || this.config.log.access) this.observe(call, response);
    const malformed = checkMessage(call);
    if (malformed || request.asksUpgrade || this.draining) response.shouldKeepAlive = false;
    const schedule = scheduleRequest(call, response);

    if (malformed) this.failed(call, response, malformed);
    else if (schedule instanceof Refusal) this.failed(call, response, schedule);
    else if (schedule === 'now') handle(call, response);
    // Node.js is still handing over the socket when it emits this.
    else response.once('socket', () => process.nextTick(handle, call, response));
  }

  private readonly route = (call: Call, response: ServerResponse): void => {
    const { site } = this;
    if (this.isProbe(call.path) || site.claims(call.path)) {
      this.answer(call, response, site.routes);
      return;
    }
    const result = site.pipeline.admit(call);
    if (result instanceof Promise) void result.then((late) => this.conclude(call, response, late));
    else this.conclude(call, response, result);
  };

  private conclude(call: Call, response: ServerResponse, result: Admission | Refusal): void {
    this.telemetry.metrics?.decision(result instanceof Refusal ? 'refused' : 'allowed');
    if (result instanceof Refusal) this.failed(call, response, result);
    else result.upstream.forward(result, response, this);
  }

  private answer(call: Call, response: ServerResponse, routes: Handler): void {
    limitBodyTime(call);
    if (!this.isProbe(call.path)) {
      routes(call, response);
      return;
    }
    const unready = this.draining ? 'shutting down' : this.whyNotReady();
    const problem = call.path.endsWith('/healthz') ? undefined : unready;
    reply(call, response, problem ? 503 : 200, { 'content-type': 'text/plain; charset=utf-8' }, problem ?? 'OK');
  }

  private observe(call: Call, response: ServerResponse): void {
    const began = performance.now();
    response.on('close', () => {
      const elapsed = performance.now() - began;
      // nginx's code for a client that left before it was answered.
      const status = response.headersSent || response.statusCode === 101 ? response.statusCode : 499;
      this.telemetry.metrics?.request(call.upstream ?? 'postern', status, elapsed / 1000);
      if (!this.config.log.access) return;
      const { id: requestId, method, host, path, address, user, impersonatedUser, upstream } = call;
      const fields = { requestId, method, host, path, status, address, user, impersonatedUser, upstream };
      this.telemetry.log.info({ ...fields, ms: Math.round(elapsed * 10) / 10 }, 'request');
    });
  }
}

/** The listeners set no deadline on bodies, since an upload to an app may take hours. */
function limitBodyTime({ request, socket, headers }: Call): void {
  if (request.complete || !(headers['content-length'] ?? headers['transfer-encoding'])) return;
  const timer = setTimeout(() => request.complete || socket.destroy(), OWN_BODY_TIMEOUT_MS).unref();
  request.on('close', () => request.complete && clearTimeout(timer));
}
