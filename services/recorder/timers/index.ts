// The timers of a recorder.
//
// Reads:     the stored timers, the channel list, the guide, and the buffer of each channel that it records
// Answers:   the calls of TimerService (desk.ts)
// Holds:     a lasting lease for each recording
// Publishes: that timers change or have a problem, and that the headend is idle
import { setTimeout as sleep } from 'node:timers/promises';
import { BufferStream } from '../../../lib/bus/buffer/stream.js';
import { ChannelStore } from '../../../lib/bus/channel-store.js';
import type { ServiceContext } from '../../../lib/bus/context.js';
import { Leases } from '../../../lib/bus/leases.js';
import { subjects } from '../../../lib/bus/subjects.js';
import { recordersOf } from '../../../lib/bus/timer-client.js';
import type { Closeable } from '../../../lib/runtime/lifetime.js';
import { Counts } from '../../../lib/runtime/metrics.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { Archive } from '../archive/index.js';
import { TimerBook } from './book.js';
import { shown } from './course.js';
import { TimerDesk } from './desk.js';
import { GuideFollower } from './follower.js';
import { Lineup } from './lineup.js';
import { Power } from './power.js';
import { Scheduler } from './scheduler.js';

/** While a timer runs or is about to, there is a step between two ticks too. */
const TICK_MS = 1000;
/** Three renewals without an answer give a tuner up, so this sets how long a recording stays with a dead one. */
const RENEW_MS = 200;
/** By then the tuners and the other recorders have answered the roll call. */
const ROLL_CALL_MS = 300;
/** A first scan of a large archive, or a disk that hangs, holds the timers up no longer. */
const ARCHIVE_PATIENCE_MS = 5000;
const TIMER_STATES = ['scheduled', 'disabled', 'waiting', 'recording', 'paused', 'done', 'failed', 'missed'];

/** What a crash has left open, and no run will take up: its timer has gone on elsewhere. */
async function closeLeftovers(archive: Archive, book: TimerBook): Promise<void> {
  await archive.ready;
  const open = archive
    .list()
    .filter(({ state, timerId }) => state === 'RECORDING_STATE_RECORDING' && timerId);
  const { entries } = await book.read();
  for (const { id } of open) {
    if (entries.some(({ run }) => run?.recordingId === id)) continue;
    // A recorder that shares the disk may have finished it meanwhile.
    const notes = await archive.notesOf(id);
    if (notes?.state !== 'recording') continue;
    const writer = await archive.reopen(id);
    if (notes.leftBy) await writer?.finish('its recorder was stopped, and another recorded the rest');
    else await writer?.fail('its recorder stopped, and its timer went on without it');
  }
}

export interface TimerStores {
  book: TimerBook;
  channels: ChannelStore;
}

/** Comes before the recorder joins the roster, so that one that is listed there also answers. */
export async function openTimers(context: ServiceContext): Promise<TimerStores> {
  const book = new TimerBook(context);
  const [channels] = await Promise.all([ChannelStore.open(context.bus, context.log), book.store.start()]);
  return { book, channels };
}

/** It owns the stores from now on. `busy` tells what else keeps the machine from sleeping. */
export function startTimers(
  context: ServiceContext,
  { book, channels }: TimerStores,
  archive: Archive,
  memberId: string,
  busy: () => string[],
): Closeable {
  const { bus, roster, metrics, settings } = context;
  const lineup = new Lineup(channels);
  const leases = new Leases(bus, roster, RENEW_MS);
  const follower = new GuideFollower(context, book, lineup);
  const power = new Power(context, book, lineup, busy);
  const me = { id: memberId, name: settings['recorder-name'] };
  const scheduler = new Scheduler({ ...context, archive, leases, lineup, guide: follower.guide }, book, me);
  const desk = new TimerDesk(context, {
    book,
    lineup,
    follower,
    power,
    recorders: () => recordersOf(roster).map(({ name }) => name),
  });
  const answering = bus.answer(subjects.timers(memberId), (call) => desk.answer(call));

  let isStarted = false;
  const isFirst = (): boolean => recordersOf(roster)[0]?.id === memberId;
  function step(): void {
    if (!isStarted) return;
    scheduler.peers.update(bus.connected ? recordersOf(roster) : undefined, Date.now());
    scheduler.tick();
  }
  const timer = every(TICK_MS, () => {
    step();
    if (isStarted && isFirst() && book.table && channels.list) follower.tick();
    power.tick(isFirst());
    if (scheduler.hasWorkBy(Date.now() + TICK_MS)) setTimeout(step, TICK_MS / 2).unref();
  });
  book.store.on('change', () => setImmediate(step));

  // None of these is needed for a recording, and a tuner or the archive makes up for each.
  const chores = [new BufferStream(bus).ensure(settings), book.store.sweep(), closeLeftovers(archive, book)];
  void Promise.allSettled(chores);
  const read = Promise.race([archive.ready, sleep(ARCHIVE_PATIENCE_MS, undefined, { ref: false })]);
  void Promise.all([read, sleep(ROLL_CALL_MS)]).then(() => {
    isStarted = true;
    step();
  });

  metrics.gauge('recorder_timers', 'Timers, the same at each recorder.', ['state'], () => {
    const counts = new Counts(TIMER_STATES);
    for (const entry of book.table?.entries ?? [])
      counts.add(shown(entry, Date.now()).state.slice('TIMER_STATE_'.length).toLowerCase());
    return counts.samples('state');
  });
  metrics.gauge(
    'recorder_captures',
    'Turns of timers that this recorder has.',
    [],
    () => scheduler.captures.size,
  );
  metrics.gauge(
    'recorder_failing_captures',
    'Those of them that have a problem now.',
    [],
    () => [...scheduler.captures.values()].filter(({ problem }) => problem).length,
  );
  metrics.gauge('recorder_lag_seconds', 'How far its slowest recording is behind the broadcast.', [], () =>
    Math.max(0, ...[...scheduler.captures.values()].map(({ lagMs }) => lagMs / 1000)),
  );
  metrics.counter('recorder_timer_outcomes_total', 'Turns of timers that have ended here.', ['outcome'], () =>
    scheduler.outcomes.samples('outcome'),
  );
  metrics.gauge('recorder_idle', 'Whether the machine may sleep.', [], () => Number(power.status().idle));
  metrics.gauge(
    'recorder_wake_timestamp_seconds',
    'When it must run for the next timer; 0 with none.',
    [],
    () => power.status().wakeAtMs / 1000,
  );

  return {
    close: async () => {
      void timer.close();
      for (const part of [follower, leases]) part.close();
      // It answers until its files are closed: a namesake takes silence for leave to write them.
      await scheduler.close();
      for (const part of [answering, book.store, channels]) void part.close();
    },
  };
}
