// One run of a timer on this recorder: its tuner, and its way from the buffer into the archive. All that it
// needs to go on after a crash is in the stored run and in the recording's folder.
import { setTimeout as sleep } from 'node:timers/promises';
import { BUFFER_POLL_MS, BufferReader } from '../../../lib/bus/buffer/reader.js';
import type { ServiceContext } from '../../../lib/bus/context.js';
import type { GuideClient } from '../../../lib/bus/guide-client.js';
import type { Leases } from '../../../lib/bus/leases.js';
import { describeError } from '../../../lib/runtime/errors.js';
import type { TimerRun, TimeSpan } from '../../../proto/index.js';
import type { Archive, RecordingSpec, RecordingWriter } from '../archive/index.js';
import { isPutOff, tunerPriority, wasMissed, type Outcome } from '../timers/course.js';
import type { Lineup } from '../timers/lineup.js';
import type { Entry } from '../timers/table.js';
import { scheduledSpan, spanOfEvent } from '../timers/times.js';
import { Copier, GAP_WORDS } from './copier.js';
import { findOpening } from './opening.js';
import { recordingSpecOf } from './recording-spec.js';
import { TunerHold } from './tuner-hold.js';

/** With nothing for this long, it says what is wrong. A restarted demux service takes less. */
const STARVED_MS = 8000;
/**
 * How long the last of the stream is waited for: while it has a tuner, without, and on a cluster, where a tuner
 * holds it back for as long as JetStream has no leader.
 */
const TAIL_MS = { tuned: 15_000, untuned: 1000, cluster: 45_000 };
/** A recording that lacks more than this of its end has broken off. */
const BROKEN_MS = 5000;
const DISK_RETRY_MS = { first: 2000, most: 120_000 };
/** Someone waits for an instant recording, so one that cannot start within this time is not tried further. */
const INSTANT_MS = 30_000;
const LEAVE_MS = 1500;
const MISSED = 'missed: no recorder was running at the time';
const NO_STREAM = 'no stream arrives; is a demux service running?';

export type RunningEntry = Entry & { run: TimerRun };

export interface CaptureContext extends ServiceContext {
  archive: Archive;
  leases: Leases;
  lineup: Lineup;
  guide: GuideClient;
  /** `status` has changed, and should not wait for the next tick. */
  changed(): void;
}

export class Capture {
  /** The archive lists its recording, be it as failed. */
  isListed: boolean;
  /** Set once the recording is closed. */
  outcome: Outcome | undefined;
  readonly #context: CaptureContext;
  readonly #hold: TunerHold;
  readonly #leaving = new AbortController();
  readonly #work: Promise<void>;
  #entry: RunningEntry;
  #spec: RecordingSpec | undefined;
  #open: { writer: RecordingWriter; copier: Copier } | undefined;
  /** Spans that stop by then are dealt with. */
  #doneAtMs = 0;
  #fedAtMs = Date.now();
  #untunedAtMs = 0;
  #tunedAtMs: number | undefined;
  #streamProblem: string | undefined;
  #diskProblem: string | undefined;
  /** The last thing that kept the stream away, until the gap that it made is noted. */
  #cause: string | undefined;

  constructor(context: CaptureContext, entry: RunningEntry) {
    this.#context = context;
    this.#entry = entry;
    this.isListed = entry.timer.recordingId === entry.run.recordingId;
    this.#hold = new TunerHold(context, context.leases, entry.run.id);
    this.follow(entry);
    this.#work = this.#run().catch((error: unknown) => {
      context.log.error({ err: error }, `the recording of timer ${entry.timer.id} failed`);
      this.outcome = { isGood: false, problem: describeError(error) };
    });
  }

  get isTuned(): boolean {
    return this.#hold.isHeld;
  }

  get problem(): string {
    const { channelId } = this.#entry.timer;
    const lost = this.#context.lineup.get(channelId) ? undefined : 'its channel is no longer in the list';
    return (
      this.#diskProblem ??
      (this.isTuned ? undefined : lost) ??
      this.#hold.problem ??
      this.#streamProblem ??
      ''
    );
  }

  /** How far the file is behind the broadcast. */
  get lagMs(): number {
    const writtenAtMs = this.#entry.run.paused ? 0 : this.#open?.writer.lastTimeMs;
    return writtenAtMs ? Math.max(Date.now() - writtenAtMs, 0) : 0;
  }

  /** Called at each tick, with the run as it is stored now. */
  follow(entry: RunningEntry): void {
    this.#entry = entry;
    const nowMs = Date.now();
    if (this.isTuned) this.#tunedAtMs ??= nowMs;
    // A stream is missed only from when there is a tuner to bring it.
    if (this.#hold.problem) this.#untunedAtMs = nowMs;
    // The end of the stream may still be on its way from the tuner.
    const behindMs = this.isTuned
      ? Math.max((this.#open?.copier.seen?.atMs ?? nowMs) + 500, nowMs - TAIL_MS.tuned)
      : nowMs;
    const priority =
      tunerPriority(entry, nowMs) ?? (behindMs < nowMs ? tunerPriority(entry, behindMs) : undefined);
    const listing = this.#context.lineup.get(entry.timer.channelId);
    if (priority === undefined || this.outcome) this.#hold.keep(undefined);
    else if (listing) this.#hold.keep({ ...listing, holder: `timer ${entry.timer.id}`, priority });
  }

  /** Leaves lease and recording as they are, for the next start; with a reason, the recording ends here. */
  async leave(reason?: string): Promise<void> {
    this.#leaving.abort();
    this.#hold.abandon();
    // A read that waits for NATS has nothing to add that the buffer will not have for the next one.
    await Promise.race([this.#work, sleep(LEAVE_MS, undefined, { ref: false })]);
    await (reason ? this.#open?.writer.finish(reason) : this.#open?.writer.close(this.#entry.run.recorderId));
  }

  #pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.#leaving.signal }).catch(() => undefined);
  }

  async #run(): Promise<void> {
    let retry = { atMs: 0, delayMs: DISK_RETRY_MS.first };
    while (!this.#leaving.signal.aborted) {
      const { run, timer } = this.#entry;
      const nowMs = Date.now();
      const span = run.spans.find(({ stopAtMs }) => stopAtMs > this.#doneAtMs);
      const isHopeless =
        timer.kind === 'TIMER_KIND_INSTANT' &&
        this.problem &&
        !this.#open?.writer.position &&
        nowMs < run.claimedAtMs + INSTANT_MS;
      if (isHopeless || (nowMs >= run.untilAtMs && (!span || this.#diskProblem))) {
        this.outcome = await this.#end();
        this.#context.changed();
        return;
      }
      if (!span || span.startAtMs > nowMs || nowMs < retry.atMs) {
        this.#fedAtMs = nowMs;
        await this.#pause(BUFFER_POLL_MS);
        continue;
      }
      try {
        await this.#step(span, span === run.spans[0]);
      } catch (error) {
        // What the buffer still has by then is not lost.
        this.#open = undefined;
        this.#cause = this.#diskProblem = describeError(error);
        retry = {
          atMs: Date.now() + retry.delayMs,
          delayMs: Math.min(2 * retry.delayMs, DISK_RETRY_MS.most),
        };
      }
    }
  }

  async #step(span: TimeSpan, isFirst: boolean): Promise<void> {
    const { bus } = this.#context;
    const open = this.#open ?? (await this.#begin(span));
    const result = await open?.copier.step(span, isFirst, this.#cause);
    const nowMs = Date.now();
    if (result === 'more') {
      this.#fedAtMs = nowMs;
      this.#streamProblem = this.#diskProblem = undefined;
      if (!this.#hold.problem && this.lagMs < BROKEN_MS) this.#cause = undefined;
      return;
    }
    if (!bus.connected) this.#fedAtMs = nowMs;
    if (result === 'span over' || this.#isLate(span, nowMs)) {
      this.#doneAtMs = span.stopAtMs;
      return;
    }
    const { condition = 'ok', obstacle } = open?.copier.seen ?? {};
    const ailment = condition === 'ok' ? undefined : GAP_WORDS[condition] + (obstacle ? `: ${obstacle}` : '');
    const isStarved = nowMs > Math.max(this.#fedAtMs, this.#untunedAtMs) + STARVED_MS;
    this.#streamProblem = isStarved ? (open?.copier.fault ?? ailment ?? this.#silence()) : undefined;
    if (obstacle) this.#cause = ailment;
    this.#cause = this.problem || this.#cause;
    await this.#pause(open ? BUFFER_POLL_MS : BUFFER_POLL_MS / 3);
  }

  /** The rest of the span is no longer waited for. */
  #isLate({ stopAtMs }: TimeSpan, nowMs: number): boolean {
    const waitedMs = nowMs - Math.max(stopAtMs, this.#fedAtMs);
    if (this.#context.bus.isClustered) return waitedMs > TAIL_MS.cluster;
    if (!this.isTuned) return waitedMs > TAIL_MS.untuned;
    return waitedMs > TAIL_MS.tuned || (this.#streamProblem !== undefined && nowMs > stopAtMs);
  }

  #silence(): string {
    const { id } = this.#entry.run;
    const tuner = this.#context.roster.tuners().find(({ lastingKeys }) => lastingKeys.includes(id));
    if (tuner?.phase === 'TUNER_PHASE_RECEIVING') return NO_STREAM;
    return tuner ? `no signal on tuner ${tuner.name}` : 'its tuner is gone';
  }

  async #specOf(): Promise<RecordingSpec> {
    const { guide, lineup } = this.#context;
    return (this.#spec ??= await recordingSpecOf(
      guide,
      this.#entry,
      lineup.get(this.#entry.timer.channelId),
    ));
  }

  /** Opens the recording if there is anything to put into it. Until then it is listed as failed, with why. */
  async #begin(span: TimeSpan): Promise<{ writer: RecordingWriter; copier: Copier } | undefined> {
    const { archive, bus } = this.#context;
    const { timer, run } = this.#entry;
    const readFrom = (from: ConstructorParameters<typeof BufferReader>[2]): BufferReader =>
      new BufferReader(bus, timer.channelId, from);
    const announced = timer.event ? spanOfEvent(timer.event) : scheduledSpan(this.#entry);
    const expectedAtMs =
      timer.kind === 'TIMER_KIND_INSTANT' ? undefined : Math.max(announced.startAtMs, span.startAtMs);
    let fromMs = span.startAtMs;
    let writer = await archive.reopen(run.recordingId);
    if (!writer) {
      const opening = await findOpening(readFrom, {
        ...span,
        claimedAtMs: run.claimedAtMs,
        tunedAtMs: this.#tunedAtMs ?? Date.now(),
        expectedAtMs,
      });
      if (this.#leaving.signal.aborted || (!opening && this.isTuned)) return undefined;
      const first = opening?.first;
      fromMs = opening?.fromMs ?? fromMs;
      const hasStream = first !== undefined && first.startAtMs < span.stopAtMs;
      if (!hasStream && !this.isTuned) {
        if (!this.problem) return undefined;
        await archive.noteFailure({ ...(await this.#specOf()), startedAtMs: span.startAtMs }, this.problem);
        this.isListed = true;
        await this.#pause(4 * BUFFER_POLL_MS);
        return undefined;
      }
      const startedAtMs = Math.max(span.startAtMs, first?.startAtMs ?? Date.now());
      writer = await archive
        .create({ ...(await this.#specOf()), startedAtMs })
        .finally(() => (this.isListed = true));
    }
    this.#open = {
      writer,
      copier: new Copier(writer, readFrom, fromMs, expectedAtMs),
    };
    this.isListed = true;
    this.#context.changed();
    return this.#open;
  }

  async #end(): Promise<Outcome> {
    const { archive } = this.#context;
    const entry = this.#entry;
    const { spans, stopReason, recordingId } = entry.run;
    const cause = this.problem || this.#cause;
    const writer =
      this.#open?.writer ??
      (this.#diskProblem ? undefined : await archive.reopen(recordingId).catch(() => undefined));
    this.#open = undefined;
    if (writer?.position) {
      const isWhole = writer.lastTimeMs >= (spans.at(-1)?.stopAtMs ?? 0) - BROKEN_MS;
      const problem = await writer
        .sync()
        .then(() => (isWhole ? '' : `it broke off: ${cause ?? GAP_WORDS.lost}`), describeError);
      await (problem ? writer.fail(problem) : writer.finish(stopReason || 'its time was over'));
      return { isGood: !problem, problem };
    }

    const isCalledOff = spans.length === 0 && (stopReason !== '' || isPutOff(entry, Date.now()));
    if (isCalledOff && !writer)
      return { isGood: false, problem: stopReason && `${stopReason} before it began` };
    const unsignalled = spans.length === 0 ? 'the broadcaster never said that the programme runs' : undefined;
    const problem = wasMissed(entry) ? MISSED : (cause ?? unsignalled ?? 'nothing was received');
    if (writer) await writer.fail(problem);
    else {
      const startedAtMs = (spans[0] ?? scheduledSpan(entry)).startAtMs;
      await archive.noteFailure({ ...(await this.#specOf()), startedAtMs }, problem);
    }
    this.isListed = true;
    return { isGood: false, problem };
  }
}
