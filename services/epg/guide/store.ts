// The stored guide, and this process's copy of it. Any epg service may write; each write names the
// revision that it builds on, and the others read it from the bucket.
import { EventEmitter } from 'node:events';
import type { ServiceContext } from '../../../lib/bus/context.js';
import { KeyedStore, type StoredValue } from '../../../lib/bus/keyed-store.js';
import { Poller } from '../../../lib/bus/poller.js';
import { newerState } from '../../../lib/bus/state-check.js';
import { BUCKETS } from '../../../lib/bus/streams.js';
import { subjects } from '../../../lib/bus/subjects.js';
import { describeError, PlainError } from '../../../lib/runtime/errors.js';
import type { Closeable } from '../../../lib/runtime/lifetime.js';
import { randomId } from '../../../lib/runtime/random-id.js';
import { decode, encode, type GuideEvent, type StoredGuideControl } from '../../../proto/index.js';
import { Day, FORMAT_VERSION, packDay, unpackDay } from './day.js';
import { Shelf } from './shelf.js';

const CONTROL_KEY = 'control';
const POLL_MS = 10_000;
const MAX_TRIES = 20;

/** `clock`: the time on a multiplex that plays from a file. `visit`: when its tables were last read whole. */
export type MuxTime = 'clock' | 'visit';
type Control = Omit<StoredGuideControl, 'formatVersion'>;
const NO_CONTROL: Control = { paused: false, forcedAtMs: 0, clearedAtMs: 0 };

/** `reset`: the bucket was lost, and all that it held. */
export class GuideStore extends EventEmitter<{ control: []; reset: []; loaded: [] }> {
  shelf = this.#emptyShelf();
  control = NO_CONTROL;
  loaded = false;
  /** Why it is not loaded. */
  problem = 'it is still being loaded';
  readonly #context: ServiceContext;
  readonly #bucket: KeyedStore;
  readonly #writerId = randomId();
  readonly #poller: Poller;
  readonly #subscription: Closeable;
  /** Of the keys that are not on the shelf. */
  readonly #revisions = new Map<string, number>();
  readonly #times = new Map<string, number>();
  #identity: string | undefined;
  /** All up to this revision has been read. */
  #cursor = 0;
  #queue: Promise<unknown> = Promise.resolve();
  #isPolling = false;
  #failures = 0;
  #closed = false;

  constructor(context: ServiceContext) {
    super();
    this.setMaxListeners(0);
    const { bus } = context;
    this.#context = context;
    this.#bucket = new KeyedStore(bus, BUCKETS.guide);
    this.#poller = new Poller(bus, POLL_MS, () => this.#poll());
    this.#subscription = bus.subscribe(subjects.guideStored, ({ writerId }) => {
      if (writerId !== this.#writerId) this.#poller.soon();
    });
    this.#poller.soon();
  }

  timeOf(kind: MuxTime, muxId: string): number | undefined {
    return this.#times.get(`${kind}.${muxId}`);
  }

  setTime(kind: MuxTime, muxId: string, atMs: number): Promise<void> {
    const bytes = encode('StoredGuideClock', { formatVersion: FORMAT_VERSION, atMs });
    return this.transact(() => this.#writeOther(`${kind}.${muxId}`, bytes));
  }

  setControl(change: Partial<Control>): Promise<void> {
    const bytes = (): Uint8Array =>
      encode('StoredGuideControl', { ...this.control, ...change, formatVersion: FORMAT_VERSION });
    return this.transact(() => this.#writeOther(CONTROL_KEY, bytes()));
  }

  /** Runs `work` while the copy changes in no other way, and again on a newer copy until it gives true. */
  transact(work: () => Promise<boolean>): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.loaded) throw new PlainError(this.problem);
      for (let tries = 1; !(await work()); tries++) {
        if (tries === MAX_TRIES) throw new PlainError('another epg service keeps writing the same events');
        await this.#catchUp();
      }
    });
  }

  /** Within `transact`. False when another has written that day meanwhile. `bytes` are the packed
   * `events`, and `before` what the day held. */
  async writeDay(
    channelId: string,
    number: number,
    events: GuideEvent[],
    bytes = packDay(events),
    before?: GuideEvent[],
  ): Promise<boolean> {
    const key = dayKey({ channelId, number });
    const known = this.shelf.day(channelId, number)?.revision ?? this.#revisions.get(key) ?? 0;
    const revision = await this.#replace(key, known, bytes);
    if (revision !== undefined) {
      this.#revisions.delete(key);
      this.shelf.set(new Day({ channelId, number, revision }, bytes, events), events, before);
      return true;
    }
    // It may have been removed, which reading on does not show.
    if (!(await this.#bucket.get(key))) {
      this.#revisions.delete(key);
      this.shelf.delete(channelId, number);
    }
    return false;
  }

  /** Within `transact`. The others are not told: each drops an expired day by itself. */
  async dropDay(day: Day): Promise<void> {
    await this.#bucket.remove(dayKey(day), day.revision);
    this.shelf.delete(day.channelId, day.number);
  }

  close(): void {
    this.#closed = true;
    this.#poller.close();
    void this.#subscription.close();
  }

  #emptyShelf(): Shelf {
    return new Shelf((day) => this.#bucket.get(dayKey(day)));
  }

  async #replace(key: string, known: number, bytes: Uint8Array): Promise<number | undefined> {
    const revision = await this.#bucket.replace(key, known, bytes);
    if (revision === this.#cursor + 1) this.#cursor = revision;
    if (revision !== undefined) this.#context.bus.publish(subjects.guideStored, { writerId: this.#writerId });
    return revision;
  }

  async #writeOther(key: string, bytes: Uint8Array): Promise<boolean> {
    const revision = await this.#replace(key, this.#revisions.get(key) ?? 0, bytes);
    if (revision !== undefined) this.#adopt({ key, revision, bytes });
    return revision !== undefined;
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const result = this.#queue.then(() => {
      if (this.#closed) throw new PlainError('the epg service is stopping');
      return work();
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #catchUp(): Promise<void> {
    const { identity, lastRevision } = await this.#bucket.state();
    if (this.#identity !== undefined && (identity !== this.#identity || lastRevision < this.#cursor)) {
      [this.shelf, this.control, this.#cursor] = [this.#emptyShelf(), NO_CONTROL, 0];
      this.#revisions.clear();
      this.#times.clear();
      this.emit('reset');
    }
    this.#identity = identity;
    // The next value travels while this one is unpacked.
    let next = this.#cursor < lastRevision ? await this.#bucket.after(this.#cursor) : undefined;
    while (next && !this.#closed) {
      const value: StoredValue = next;
      [next] = await Promise.all([
        this.#bucket.after(value.revision),
        new Promise(setImmediate).then(() => this.#adopt(value)),
      ]);
      this.#cursor = value.revision;
    }
    this.#cursor = Math.max(this.#cursor, lastRevision);
  }

  #adopt({ key, revision, bytes }: StoredValue): void {
    const [kind, channelId = '', date] = key.split('.');
    const number = Number(date);
    if (this.shelf.day(channelId, number)?.revision === revision || this.#revisions.get(key) === revision)
      return;
    this.#revisions.set(key, revision);
    try {
      // Every value has its format first.
      const { formatVersion } = decode('StoredGuideFormat', bytes);
      if (formatVersion > FORMAT_VERSION) {
        this.#revisions.delete(key);
        throw this.#context.bus.giveUp(newerState(BUCKETS.guide, formatVersion));
      }
      if (kind === CONTROL_KEY) {
        this.control = decode('StoredGuideControl', bytes);
        this.emit('control');
      } else if (kind === 'day') {
        const events = unpackDay(channelId, bytes);
        this.shelf.set(new Day({ channelId, number, revision }, bytes, events), events);
        this.#revisions.delete(key);
      } else this.#times.set(key, decode('StoredGuideClock', bytes).atMs);
    } catch (error) {
      if (error instanceof PlainError) throw error;
      // Its revision is kept, so that the next write replaces it.
      this.shelf.delete(channelId, number);
      this.#context.log.warn(
        `${key} in ${BUCKETS.guide.name} is damaged, and left out: ${describeError(error)}`,
      );
    }
  }

  async #poll(): Promise<void> {
    // One that waits for its turn will see all that this one would.
    if (this.#isPolling) return;
    this.#isPolling = true;
    try {
      await this.#inTurn(() => {
        this.#isPolling = false;
        return this.#catchUp();
      });
      this.#failures = 0;
      if (this.loaded || this.#closed) return;
      this.loaded = true;
      this.emit('loaded');
    } catch (error) {
      this.problem = describeError(error);
      if (error instanceof PlainError) this.loaded = false;
      if (!this.#context.bus.connected || this.#closed) return;
      if (++this.#failures % 120 === 4) this.#context.log.warn(`cannot read the guide: ${this.problem}`);
      this.#poller.retry();
    }
  }
}

function dayKey({ channelId, number }: Pick<Day, 'channelId' | 'number'>): string {
  return `day.${channelId}.${number}`;
}
