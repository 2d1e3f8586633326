// One run: a fresh server, the sender and a number of viewers.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Audience } from './audience.js';
import { Child, machineMs } from './child.js';
import { KeyframeLog, median, waitMs } from './keyframe-log.js';
import { type Multiplex, SERVICES } from './multiplex.js';
import { delayMs } from './packet-log.js';
import type { Result } from './report.js';
import type { Sender } from './sender.js';
import {
  awaitIdleTuners,
  findChannelIds,
  freePorts,
  type Server,
  startDvblast,
  startZapbus,
} from './servers.js';
import { SETUPS, type Load, type SetupName } from './setups.js';
import { faultOf, StreamCheck } from './stream-check.js';
import { feedTvheadend, startTvheadend } from './tvheadend.js';
import { idleSeconds, type ProcessUsage, usageOfTree } from './usage.js';
import { type Door, Watcher } from './watch.js';

/** For the JavaScript compiler to settle, and for the first keyframes to pass. */
const WARM_UP_MS = 15_000;
/** V8 tidies its heap for half a minute after work ends. And an idle server uses few of the kernel's ticks of 10 ms. */
const IDLE = { warmUpMs: 45_000, timesAsLong: 3 };
/** These fall evenly over the second between two keyframes, and out of step with any batch. */
const REQUESTS = 41;
const REQUEST_INTERVAL_MS = 5000 / REQUESTS;
/** The longest that a request waits for its keyframe. */
const KEYFRAME_TIMEOUT_MS = 2000;

interface Sample {
  usage: ProcessUsage[];
  idle: number;
  ms: number;
}

interface Stage {
  server: Server;
  sender: Child<Sender>;
  audience: Child<Audience>;
  door?: Door;
}

export interface Plan extends Load {
  setup: SetupName;
  seconds: number;
  multiplex: Multiplex;
  /** Requests for a first keyframe are timed too. */
  timesStart: boolean;
  /** The path of its program. */
  tvheadend?: string | undefined;
}

export async function run(plan: Plan): Promise<Result> {
  const { setup, viewers, multiplexes, multiplex } = plan;
  const how = SETUPS[setup];
  const ports = await freePorts();
  const inputs = (await Promise.all(Array.from({ length: multiplexes }, freePorts))).map(({ udp }) => udp);
  const folder = mkdtempSync(join(tmpdir(), 'zapbus-bench-'));
  const removeFolder = (): void => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  process.once('exit', removeFolder);
  const sender = new Child<Sender>('./sender.js');
  const audience = new Child<Audience>('./audience.js');
  let server: Server | undefined;
  try {
    await sender.call('start', { path: multiplex.path, ports: inputs });
    let door: Door | undefined;
    if (how.server === 'dvblast') {
      server = startDvblast(folder, inputs[0]!, await audience.call('listen', viewers), how.datagramBytes);
    } else if (how.server === 'tvheadend') {
      server = startTvheadend(plan.tvheadend ?? 'tvheadend', folder, { http: ports.http, htsp: ports.grpc });
      door = {
        transport: 'http',
        port: ports.http,
        streams: await feedTvheadend(server, ports.http, inputs),
      };
    } else {
      const { transport } = how;
      server = startZapbus(folder, inputs, ports);
      const ids = await findChannelIds(server, ports.grpc, multiplexes);
      const streams = transport === 'http' ? ids.map((id) => `/stream/${id}.ts`) : ids;
      door = { transport, port: ports[transport], streams };
      if (viewers === 0) await awaitIdleTuners(server, ports.grpc);
    }
    if (door) await audience.call('connect', { door, count: viewers });
    await sleep(viewers > 0 ? WARM_UP_MS : IDLE.warmUpMs);
    const stage = { server, sender, audience, door };
    return {
      ...{ setup, viewers, multiplexes },
      ...(await measureLoad(stage, plan.seconds * (viewers > 0 ? 1 : IDLE.timesAsLong), multiplex)),
      ...(plan.timesStart && viewers > 0
        ? await measureStart(stage)
        : { firstKeyframeMs: null, liveKeyframeMs: null }),
    };
  } finally {
    await Promise.all([audience.stop(), sender.stop()]);
    await server?.stop();
    process.off('exit', removeFolder);
    removeFolder();
  }
}

type Start = Pick<Result, 'firstKeyframeMs' | 'liveKeyframeMs'>;
type Cost = Omit<Result, 'setup' | keyof Load | keyof Start>;

async function measureLoad(
  { server, sender, audience }: Stage,
  seconds: number,
  multiplex: Multiplex,
): Promise<Cost> {
  await Promise.all([sender.call('begin'), audience.call('begin')]);
  const sample = (): Sample => ({
    usage: usageOfTree(server.requirePid()),
    idle: idleSeconds(),
    ms: machineMs(),
  });
  const before = sample();
  await sleep(seconds * 1000);
  const after = sample();
  const [{ lagMs: senderLagMs, sent }, { viewings, overflows, received }] = await Promise.all([
    sender.call('end'),
    audience.call('end'),
  ]);

  const percent = (cpuSeconds: number): number => (100 * cpuSeconds) / ((after.ms - before.ms) / 1000);
  const processes = after.usage.map(({ pid, name, cpuSeconds, rssBytes }) => ({
    name,
    cpuPercent: percent(cpuSeconds - (before.usage.find((it) => it.pid === pid)?.cpuSeconds ?? 0)),
    rssBytes,
  }));
  const faults: Record<string, number> = {};
  for (const [index, viewing] of viewings.entries()) {
    const fault = faultOf(viewing, multiplex.bytesPerSecond[index % SERVICES.length]!);
    if (fault !== undefined) faults[fault] = (faults[fault] ?? 0) + 1;
  }
  return {
    cpuPercent: processes.reduce((sum, it) => sum + it.cpuPercent, 0),
    rssBytes: processes.reduce((sum, it) => sum + it.rssBytes, 0),
    processes,
    delayMs: delayMs(sent, received),
    unbrokenViewers: viewings.length - Object.values(faults).reduce((sum, count) => sum + count, 0),
    faults,
    viewerOverflows: overflows,
    senderLagMs,
    machineBusyPercent: 100 - percent(after.idle - before.idle) / cpus().length,
  };
}

/** DVBlast takes no requests: a viewer joins an output that is running, so the first viewer's is timed. */
async function measureStart({ sender, audience, door }: Stage): Promise<Start> {
  const watcher = door && new Watcher(door);
  const moments: number[] = [];
  const requests: Promise<number>[] = [];
  const firstMs = machineMs();
  for (let index = 0; index < REQUESTS; index++) {
    await sleep(Math.max(0, firstMs + index * REQUEST_INTERVAL_MS - machineMs()));
    moments.push(machineMs());
    if (watcher) requests.push(timeRequest(watcher));
  }
  await sleep(KEYFRAME_TIMEOUT_MS);
  const answers = await Promise.all(requests);
  watcher?.close();
  const [sent, received] = await Promise.all([sender.call('keyframes'), audience.call('keyframes')]);
  const finite = (ms: number): number | null => (Number.isFinite(ms) ? ms : null);
  return {
    firstKeyframeMs: finite(median(door ? answers : moments.map((ms) => waitMs(received, ms)))),
    liveKeyframeMs: finite(median(moments.map((ms) => waitMs(sent, ms)))),
  };
}

/** Infinity if no whole keyframe came. */
function timeRequest(watcher: Watcher): Promise<number> {
  const check = new StreamCheck(SERVICES[0]!);
  const log = new KeyframeLog(SERVICES[0]!.videoPid);
  const askedMs = machineMs();
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      close();
      resolve(check.breaks === 0 ? waitMs(log.keyframes, askedMs) : Infinity);
    };
    const timer = setTimeout(finish, KEYFRAME_TIMEOUT_MS);
    const close = watcher.watch(0, {
      data(bytes) {
        log.push(check.push(bytes), machineMs());
        if (log.keyframes.length > 0) finish();
      },
      ended: finish,
    });
  });
}
