// A headend in the test's own process, on a real NATS server, so that a test can handle its modules.
import { pino } from 'pino';
import { ZapbusClient } from '../../clients/sdk/index.js';
import { Metrics } from '../../lib/runtime/metrics.js';
import { readCamSettings, startCam } from '../../services/cam/index.js';
import { PATIENCE } from '../../services/cam/opening.js';
import { startDemux } from '../../services/demux/index.js';
import { startEpg } from '../../services/epg/index.js';
import { startGateway } from '../../services/gateway/index.js';
import { DemoScrambler } from '../../services/tuner/playout/demo-scrambler.js';
import { Tuner } from '../../services/tuner/tuner.js';
import { Broadcast, FRAME_MS, service } from './broadcast.js';
import { startNats } from './headend.js';
import { scratch } from './scratch.js';
import { serviceContext } from './service-context.js';
import { until } from './until.js';

/** All have service 1 on the same PIDs, with keys of their own. `clear` is all that was sent, before scrambling. */
export function multiplex(name, terms = {}) {
  const broadcast = new Broadcast([service(1, { name })], { frameBytes: 500 + 50 * name.length });
  return { name, broadcast, scrambler: new DemoScrambler({ seed: name, ...terms }), clear: [] };
}

/** A tuner for these multiplexes. With `wired`, its stream passes that module on the way in. */
function sourceOf({ name, muxes, wired }) {
  const reach = { locations: muxes.map((mux) => `test:${mux.name}`) };
  const tune = ({ location }, sink) => {
    const mux = muxes.find((each) => `test:${each.name}` === location);
    const timer = setInterval(() => {
      mux.clear.push(mux.broadcast.next());
      const packets = mux.scrambler.push(Buffer.from(mux.clear.at(-1)));
      sink.data(wired ? wired.process(packets) : packets);
    }, FRAME_MS);
    return { stop: async () => clearInterval(timer) };
  };
  const source = { name, open: async () => reach, tune, close: async () => undefined };
  return [
    { source, name, spec: name, findCaDevice: () => wired && { name: `${name}/ca0`, device: wired } },
    reach,
  ];
}

/** `modules` are stand-alone, by the name of their slot. Each multiplex has a tuner, unless `tuners` are given. */
export async function camRig(context, { muxes, tuners, modules = {}, flags = {} }) {
  const nats = await startNats(context);
  const entries = [];
  const log = pino({ level: 'debug' }, { write: (line) => entries.push(JSON.parse(line)) });
  const given = {
    data: scratch(context),
    nats: nats.url,
    'http-port': 0,
    'grpc-port': 0,
    cam: ['none'],
    ...flags,
  };
  const shared = await serviceContext(given, log);
  const { settings, bus } = shared;
  const parts = [bus, shared.roster];
  context.onTestFinished(async () => {
    for (const part of parts.toReversed()) await part.close();
  });

  async function addCam(slots) {
    const interfaces = Object.entries(slots).map(([name, module]) => ({
      key: name,
      name,
      open: () => ({ device: module, wiring: { port: module } }),
    }));
    const extras = { interfaces, timing: { checkMs: 100 }, patience: { ...PATIENCE, trialMs: 2000 } };
    parts.push(await startCam({ ...shared, metrics: new Metrics() }, readCamSettings(settings), extras));
    return parts.at(-1);
  }

  parts.push(await startGateway(shared));
  const specs = tuners ?? muxes.map((mux) => ({ name: `tuner-${mux.name}`, muxes: [mux] }));
  parts.push(...specs.map((spec, index) => new Tuner(shared, ...sourceOf(spec), index)));
  parts.push(startDemux(shared), await startEpg(shared));
  const cam = await addCam(modules);
  const client = new ZapbusClient({
    server: `127.0.0.1:${entries.find((each) => each.grpcPort).grpcPort}`,
    token: '',
  });
  parts.push(client);

  const slots = async () => (await client.cam.list()).slots;
  const slotCount = Object.keys(modules).length + specs.filter(({ wired }) => wired).length;
  await until('the channels are listed', async () => (await client.listChannels()).length === muxes.length);
  await until(
    'the modules are ready',
    async () => (await slots()).filter(({ capacity }) => capacity > 0).length === slotCount,
  );
  /** The names of the channels in each slot. */
  const seating = async () =>
    Object.fromEntries(
      (await slots()).map(({ name, channels }) => [name, channels.map(({ channelName }) => channelName)]),
    );
  return { ...shared, shared, client, server: { until }, entries, cam, addCam, slots, seating, parts };
}
