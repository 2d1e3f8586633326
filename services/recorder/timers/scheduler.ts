// Makes this recorder do its share of the stored timers: it claims turns that are due, takes up those of a
// recorder that has died, keeps a capture for each, and stores how they fare.
import { describeError } from '../../../lib/runtime/errors.js';
import { Counts } from '../../../lib/runtime/metrics.js';
import { randomId } from '../../../lib/runtime/random-id.js';
import { Capture, type CaptureContext, type RunningEntry } from '../capture/index.js';
import { describeTimer, type TimerBook } from './book.js';
import { begin, isDue, isPutOff, settle, steer, wasMissed } from './course.js';
import { candidatesFor, moved, Peers, type Recorder } from './ownership.js';
import { remembering } from './series.js';
import { Standby } from './standby.js';
import { Succession } from './succession.js';
import { mapEntries, withTimer, type Entry, type Table } from './table.js';

/** A turn that the least busy recorder has not claimed by then goes to any. */
const COURTESY_MS = 1500;
/** Recordings that one recorder makes at once. Further turns wait, or go to another. */
const MAX_CAPTURES = 128;

export class Scheduler {
  readonly peers = new Peers(Date.now());
  readonly outcomes = new Counts(['done', 'failed', 'missed']);
  /** By the id of their recording. */
  readonly captures = new Map<string, Capture>();
  readonly #context: CaptureContext;
  readonly #book: TimerBook;
  readonly #me: Recorder;
  readonly #succession: Succession;
  readonly #standby: Standby;
  /** By timer id. */
  #dueSinceMs = new Map<number, number>();
  #isBusy = false;
  #wantsTick = false;
  #closed = false;

  constructor(context: Omit<CaptureContext, 'changed'>, book: TimerBook, me: Recorder) {
    this.#context = { ...context, changed: () => this.tick() };
    this.#book = book;
    this.#me = me;
    this.#standby = new Standby(context);
    this.#succession = new Succession(context, this.peers, me);
  }

  tick(): void {
    const { table } = this.#book;
    if (this.#closed || !table || !this.#context.lineup.store.list) return;
    this.#follow(table);
    this.#standby.follow(table, Date.now());
    this.#wantsTick = this.#isBusy;
    if (this.#isBusy || !this.#context.bus.connected) return;
    this.#isBusy = true;
    this.#store(table)
      .catch((error: unknown) => this.#context.log.debug(`cannot store the timers: ${describeError(error)}`))
      .finally(() => {
        this.#isBusy = false;
        if (this.#wantsTick) setImmediate(() => this.tick());
      });
  }

  /** Whether a timer runs at any recorder, or is due by then. */
  hasWorkBy(atMs: number): boolean {
    return (
      this.#book.table?.entries.some((entry) => entry.run ?? isDue(entry, atMs, this.#vpsMarginMs)) ?? false
    );
  }

  /** The leases stand and the buffer fills, so a recorder that is soon back loses nothing. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.captures.values()].map((capture) => capture.leave()));
  }

  #isMine(entry: Entry): entry is RunningEntry {
    return entry.run?.recorderId === this.#me.id;
  }

  #follow({ entries }: Table): void {
    const mine = new Map(
      entries.filter((entry) => this.#isMine(entry)).map((entry) => [entry.run.recordingId, entry]),
    );
    for (const [id, capture] of this.captures) {
      if (mine.has(id)) continue;
      this.captures.delete(id);
      if (!capture.outcome) void capture.leave('another recorder took its timer over');
    }
    for (const [id, entry] of mine) {
      const capture = this.captures.get(id);
      if (capture) capture.follow(entry);
      else this.captures.set(id, new Capture(this.#context, entry));
    }
  }

  async #store(known: Table): Promise<void> {
    await this.#succession.look(known);
    const nowMs = Date.now();
    const due = known.entries.filter((entry) => isDue(entry, nowMs, this.#vpsMarginMs));
    this.#dueSinceMs = new Map(due.map(({ timer: { id } }) => [id, this.#dueSinceMs.get(id) ?? nowMs]));
    if (this.#advance(known, nowMs) === known) return;

    let before = known;
    const after = await this.#book.update((table) => this.#advance((before = table), Date.now()));
    for (const entry of before.entries) {
      const now = after.entries.find(({ timer }) => timer.id === entry.timer.id);
      if (entry.run && now?.run && now.run.recordingId !== entry.run.recordingId)
        this.#context.log.warn(
          `${describeTimer(entry.timer)} moves here, since ${entry.run.recorderName} stays away`,
        );
      else if (entry.run && now?.run && now.run.recorderName !== entry.run.recorderName)
        this.#context.log.info(
          `${describeTimer(entry.timer)} goes on here, where ${entry.run.recorderName} left it`,
        );
      const { recordingId = '' } = entry.run ?? {};
      const outcome = this.captures.get(recordingId)?.outcome;
      if (!outcome || now?.run) continue;
      if (outcome.problem || outcome.isGood)
        this.outcomes.add(outcome.isGood ? 'done' : wasMissed(entry) ? 'missed' : 'failed');
    }
    // One that was made longer just as it ended goes on in a new capture, which opens its recording again.
    for (const entry of after.entries)
      if (this.#isMine(entry) && this.#isProlonged(entry)) this.captures.delete(entry.run.recordingId);
  }

  get #vpsMarginMs(): number {
    return this.#context.settings['vps-margin-seconds'] * 1000;
  }

  #isProlonged({ run }: RunningEntry): boolean {
    const outcome = this.captures.get(run.recordingId)?.outcome;
    return outcome !== undefined && outcome.isGood && run.untilAtMs > Date.now();
  }

  /** All that this recorder has to change in the table. `table` itself when that is nothing. */
  #advance(table: Table, nowMs: number): Table {
    const episodes: string[] = [];
    let result = mapEntries(table, (known) => {
      const taken = this.#takeOver(known, table, nowMs);
      const entry = this.#isMine(taken) ? steer(taken, nowMs) : taken;
      const capture = this.#isMine(entry) && this.captures.get(entry.run.recordingId);
      if (!capture) return entry;
      const reported = this.#report(entry, capture);
      if (!capture.outcome || this.#isProlonged(entry)) return reported;
      if (capture.outcome.isGood && !isPutOff(entry, nowMs)) episodes.push(entry.episodeKey);
      return settle(reported, capture.outcome, nowMs);
    });
    result = episodes.reduce(remembering, result);

    const due = result.entries.filter((entry) => isDue(entry, nowMs, this.#vpsMarginMs));
    // Claimed in this order, they ask for tuners in it.
    for (const entry of due.sort((a, b) => b.timer.priority - a.timer.priority)) {
      if (!this.#mayTake(entry, result, nowMs, nowMs - (this.#dueSinceMs.get(entry.timer.id) ?? nowMs)))
        continue;
      const run = {
        id: randomId(),
        recordingId: randomId(),
        recorderId: this.#me.id,
        recorderName: this.#me.name,
      };
      result = mapEntries(result, (each) => (each === entry ? begin(entry, run, nowMs) : each));
    }
    return result;
  }

  get #patienceMs(): number {
    return this.#context.settings['recorder-patience-seconds'] * 1000;
  }

  #mayTake(entry: Entry, { entries }: Table, nowMs: number, overdueMs: number): boolean {
    if (entries.filter((each) => this.#isMine(each)).length >= MAX_CAPTURES) return false;
    const rank = candidatesFor(entry, entries, this.peers, this.#patienceMs, nowMs).findIndex(
      ({ id }) => id === this.#me.id,
    );
    return rank === 0 || (rank > 0 && overdueMs > COURTESY_MS);
  }

  #takeOver(entry: Entry, table: Table, nowMs: number): Entry {
    const { run, timer } = entry;
    if (!run || run.recorderId === this.#me.id) return entry;
    if (this.#succession.mayWriteOn(entry)) {
      const { id: recorderId, name: recorderName } = this.#me;
      const recordedBy = timer.recordingId === run.recordingId ? recorderName : timer.recordedBy;
      return { ...withTimer(entry, { recordedBy }), run: { ...run, recorderId, recorderName } };
    }
    const overdueMs = this.peers.awayMs('id', run.recorderId, nowMs) - this.#patienceMs;
    if (overdueMs < 0 || !this.#mayTake(entry, table, nowMs, overdueMs)) return entry;
    return moved(entry, this.#me, this.peers.seenAtMs('id', run.recorderId));
  }

  #report(entry: RunningEntry, { isListed, isTuned: tuned, problem, outcome }: Capture): Entry {
    const { run, timer } = entry;
    const recordingId = isListed ? run.recordingId : timer.recordingId;
    const isSame = run.tuned === tuned && timer.problem === problem;
    if (recordingId === timer.recordingId && (isSame || outcome)) return entry;
    const recordedBy = isListed ? run.recorderName : timer.recordedBy;
    return { ...withTimer(entry, { recordingId, recordedBy, problem }), run: { ...run, tuned } };
  }
}
