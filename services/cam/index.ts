// The cam service: scrambled services in, clear ones out, through Common Interface modules and fixed keys.
//
// Reads:     the roster; each service that is wanted clear, and the EMMs of its multiplex
// Answers:   demands for clear streams, resume for those (job.ts), and the calls of `zapbus cam`
// Publishes: its presence with what its modules can open, clear streams, and events
// Owns:      the stand-alone slots, the conversation with each module, the keys, and the bucket zapbus-cam
import type { ServiceContext } from '../../lib/bus/context.js';
import { refusalOf } from '../../lib/bus/stream-end.js';
import { subjects } from '../../lib/bus/subjects.js';
import { PlainError } from '../../lib/runtime/errors.js';
import type { Closeable } from '../../lib/runtime/lifetime.js';
import type { Sample } from '../../lib/runtime/metrics.js';
import { every } from '../../lib/runtime/pulse.js';
import type { CamAnswerInit, CamCall, CamStateInit, ClearDemand, ClearReplyInit } from '../../proto/index.js';
import type { CamSettings } from './cam-settings.js';
import { Job, type JobContext } from './job.js';
import { Memory } from './memory.js';
import type { Slot } from './slot.js';
import { PHASES } from './slot.js';
import type { Station } from './station.js';
import { Stations, type Extras } from './stations.js';

export { readCamSettings } from './cam-settings.js';

const TICK_MS = 1000;
const MAX_JOBS = 256;

export async function startCam(
  context: ServiceContext,
  { keys, rules }: CamSettings,
  extras: Extras & Pick<JobContext, 'patience'> = {},
): Promise<Closeable> {
  const { bus, roster, log, metrics } = context;
  const keyedServiceIds = [...new Set(keys.map(({ serviceId }) => serviceId))];
  const jobs = new Map<string, Job>();
  let descrambledBytes = 0;
  let announce = (): void => undefined;

  const memory = new Memory(bus, log, () => announce());
  await memory.sync();
  const state = (): CamStateInit => ({
    keyedServiceIds,
    modules: stations.all
      .filter(({ slot }) => slot.phase === 'ready')
      .map(({ slot, tuner, identity }) => ({
        tunerId: tuner?.id ?? '',
        caIds: slot.systemIds,
        failedChannelIds: memory.failedChannelIds(identity),
      })),
  });
  const member = roster.join('cam', () => ({ cam: state() }));
  announce = () => member.announce();
  const stations: Stations = new Stations(context, member.id, rules, extras).on('change', announce);
  const jobContext: JobContext = {
    ...{ bus, camId: member.id, keys, stations, memory, patience: extras.patience },
    note: (message) => log.info(message),
    descrambled: (bytes) => void (descrambledBytes += bytes),
  };

  function sweep(): void {
    for (const [key, job] of jobs) if (!job.isWanted && jobs.delete(key)) job.close();
  }

  function onDemand(demand: ClearDemand): ClearReplyInit {
    if (!/^\w+$/.test(demand.tunerId)) return { objection: 'the demand names no tuner' };
    const key = subjects.service(demand, demand.serviceKey).batches;
    if (!jobs.has(key) && !demand.leaving) {
      if (jobs.size >= MAX_JOBS)
        return { objection: `the cam service has its limit of ${MAX_JOBS} channels` };
      jobs.set(key, new Job(jobContext, demand));
    }
    jobs.get(key)?.demand(demand);
    sweep();
    return {};
  }

  function slotOf({ slot: name }: { slot: string }): Slot {
    const slot = stations.all.find((station) => station.slot.name === name)?.slot;
    if (slot) return slot;
    throw new PlainError(stations.broken.find((each) => each.name === name)?.problem ?? 'that slot is gone');
  }

  async function onCall({ reset, open, answer, close }: CamCall): Promise<CamAnswerInit> {
    if (open) return { screen: await slotOf(open).menu.open() };
    if (answer) return { screen: await slotOf(answer).menu.answer(answer) };
    if (reset) slotOf(reset).reset();
    if (close) slotOf(close).menu.close();
    const slots = [
      ...stations.all.map((station) => station.describe()),
      ...stations.broken.map(({ name, problem }) => ({ name, problem, phase: 'CAM_PHASE_FAILED' as const })),
    ];
    const keyedChannels = [...jobs.values()]
      .filter(({ opening }) => opening.isKeyed)
      .map(({ channel }) => channel);
    return { listing: { slots, keyedServiceIds, keyedChannels } };
  }

  const subscriptions = [
    bus.answer(subjects.demandClear(member.id), onDemand),
    // One who leaves waits for no answer.
    bus.subscribe(subjects.demandClear(member.id), (demand) => demand.leaving && onDemand(demand)),
    bus.answer(subjects.cam(member.id), (call) => onCall(call).catch(refusalOf)),
  ];
  const timer = every(TICK_MS, () => {
    if (!bus.connected) return;
    for (const job of jobs.values()) job.tick();
    sweep();
  });

  const bySlot = (read: (station: Station) => number) => (): Sample[] =>
    stations.all.map((station) => [{ slot: station.slot.name }, read(station)]);
  metrics.gauge('cam_slot_state', '1 for the state that the slot is in.', ['slot', 'state'], () =>
    stations.all.flatMap(({ slot }) =>
      PHASES.map((state): Sample => [{ slot: slot.name, state }, Number(slot.phase === state)]),
    ),
  );
  metrics.gauge(
    'cam_slot_channels',
    'Channels that the module has been given.',
    ['slot'],
    bySlot(({ claims }) => claims.length),
  );
  metrics.counter(
    'cam_slot_resets_total',
    'Resets after a fault.',
    ['slot'],
    bySlot(({ slot }) => slot.resets),
  );
  metrics.gauge('cam_channels', 'Channels that are wanted clear.', [], () => jobs.size);
  metrics.gauge(
    'cam_blocked_channels',
    'Those of them that nothing opens.',
    [],
    () => [...jobs.values()].filter(({ opening }) => opening.isBlocked).length,
  );
  metrics.counter(
    'cam_descrambled_bytes_total',
    'Stream that went through a key or a module.',
    [],
    () => descrambledBytes,
  );

  return {
    close: async () => {
      void timer.close();
      for (const part of [member, ...subscriptions, ...jobs.values(), stations]) void part.close();
      await memory.settled();
    },
  };
}
