// Puts services together in one process: all of them for `up`, one for `serve`.
import { registerBusMetrics } from '../lib/bus/bus-metrics.js';
import { Bus } from '../lib/bus/bus.js';
import type { ServiceContext } from '../lib/bus/context.js';
import { EmbeddedNats } from '../lib/bus/embedded/index.js';
import { Roster } from '../lib/bus/roster.js';
import { checkState } from '../lib/bus/state-check.js';
import { BUCKETS, BUFFER_STREAM } from '../lib/bus/streams.js';
import { returnFreeMemory } from '../lib/runtime/free-memory.js';
import { Health } from '../lib/runtime/health.js';
import { keepHeapSmall, spareFullCollections } from '../lib/runtime/heap-growth.js';
import { hostAndPort, HttpServer } from '../lib/runtime/http-server.js';
import { Lifetime, type Closeable, type Part } from '../lib/runtime/lifetime.js';
import { createLog } from '../lib/runtime/log.js';
import { Metrics } from '../lib/runtime/metrics.js';
import { DEFAULT_METRICS_PORT } from '../lib/runtime/declarations/process.js';
import { type Settings } from '../lib/runtime/settings.js';
import { reportToSystemd } from '../lib/runtime/systemd.js';
import { isLoopback } from '../services/gateway/access/addresses.js';
import { Access } from '../services/gateway/access/index.js';
import { httpGuard } from '../services/gateway/http/guard.js';

type Start = (context: ServiceContext) => Part | Promise<Part>;
type Base = Pick<ServiceContext, 'settings' | 'log' | 'metrics' | 'health'>;

/** In the order of starting. Each does first what needs no bus, and only what runs is loaded. */
const SERVICES = {
  gateway: async () => (await import('../services/gateway/index.js')).startGateway,
  tuner: async ({ settings, log }) => {
    const { openSources, startTuners } = await import('../services/tuner/index.js');
    const sources = await openSources(settings, log.child({ service: 'tuner' }));
    return (context) => startTuners(context, sources);
  },
  demux: async () => (await import('../services/demux/index.js')).startDemux,
  cam: async ({ settings }) => {
    const { readCamSettings, startCam } = await import('../services/cam/index.js');
    const checked = readCamSettings(settings);
    return (context) => startCam(context, checked);
  },
  epg: async () => (await import('../services/epg/index.js')).startEpg,
  recorder: async ({ settings }) => {
    const { checkFolders, startRecorder } = await import('../services/recorder/index.js');
    await checkFolders(settings);
    return startRecorder;
  },
} satisfies Record<string, (base: Base) => Promise<Start>>;

export type ServiceName = keyof typeof SERVICES;
export const SERVICE_NAMES = Object.keys(SERVICES) as ServiceName[];

/** What each has in JetStream, in a format that may change. */
const STATE: Record<ServiceName, Parameters<typeof checkState>[1]> = {
  gateway: [BUCKETS.tokens, BUCKETS.channels],
  tuner: [BUFFER_STREAM],
  demux: [],
  cam: [BUCKETS.cam],
  epg: [BUCKETS.channels, BUCKETS.guide],
  recorder: [BUCKETS.timers, BUCKETS.channels],
};

/** With no `access`, anyone who reaches the port is answered. */
async function serveMetrics(base: Base, access: Access | undefined): Promise<Closeable> {
  const { listen, 'metrics-port': given } = base.settings;
  const server = new HttpServer(base, access ? httpGuard(access) : () => true);
  const listenOn = (port: number): Promise<number> => server.listen(listen, port, '--metrics-port');
  // Several services on one machine cannot all have the default, and none should fail for that.
  const metricsPort = await (given === undefined
    ? listenOn(DEFAULT_METRICS_PORT).catch(() => listenOn(0))
    : listenOn(given));
  base.log.info({ metricsPort }, `metrics and health at http://${hostAndPort(listen, metricsPort)}/metrics`);
  return server;
}

/** Resolves after a signal has stopped them. */
export async function runServices(names: ServiceName[], settings: Settings): Promise<void> {
  const log = createLog({ logLevel: settings['log-level'], logFormat: settings['log-format'] });
  const base: Base = { settings, log, metrics: new Metrics(), health: new Health() };
  const lifetime = new Lifetime(log);
  base.metrics.gauge('service_info', 'The services that it runs.', ['kind'], () =>
    names.map((kind) => [{ kind }, 1]),
  );
  base.metrics.gauge('ready', 'Whether it is ready for work.', [], () =>
    Number(base.health.awaited().length === 0),
  );
  // A lone recorder has no viewer to delay, and is better off small.
  if (names.join() === 'recorder') keepHeapSmall();
  else spareFullCollections();
  returnFreeMemory();

  await lifetime.run(async () => {
    const started = base.health.require(() => 'the start');
    lifetime.own(reportToSystemd(base.health, log, lifetime.signal));
    base.health.require(() => (lifetime.signal.aborted ? 'a restart, as it is stopping' : undefined));
    const starts = new Map<ServiceName, Start>();
    for (const name of names) starts.set(name, await SERVICES[name](base));
    // The gateway has these routes on its own port.
    const hasMetricsPort = !names.includes('gateway') || settings['metrics-port'] !== undefined;
    const access = hasMetricsPort && settings['metrics-access'] === 'guarded' ? new Access(base) : undefined;
    if (hasMetricsPort) lifetime.own(await serveMetrics(base, access));

    let bus: Bus | undefined = undefined;
    base.health.require(() => (bus?.connected ? undefined : 'the NATS server'));
    base.metrics.gauge('bus_connected', 'Whether NATS is there.', [], () => Number(bus?.connected ?? false));
    const nats =
      settings.nats ?? lifetime.own(await EmbeddedNats.start(settings.data, log, lifetime.signal)).url;
    bus = lifetime.own(
      await Bus.connect({ ...settings, nats, isEmbedded: settings.nats === undefined }, log, lifetime.signal),
    );
    for (const connection of [bus.control, bus.media]) connection.on('lost', (error) => lifetime.fail(error));

    await checkState(bus, [...new Set(names.flatMap((name) => STATE[name]))]);
    if (access && (!isLoopback(settings.listen) || settings.loopback === 'none'))
      lifetime.own(await access.openTokens(bus));

    const roster = lifetime.own(new Roster(bus));
    registerBusMetrics(base.metrics, bus, roster, SERVICE_NAMES);
    let gateway: Closeable | undefined;
    for (const [name, start] of starts) {
      lifetime.signal.throwIfAborted();
      const service = lifetime.own(await start({ ...base, log: log.child({ service: name }), bus, roster }));
      if (name === 'gateway') gateway = service;
    }
    // It starts first, since a port in use is the likeliest fault, and stops first, to tell its viewers why.
    if (gateway) lifetime.own(gateway);
    started();
  });
}
