// The reading end of a media stream: each batch once and in order, with gaps mended from the writer's
// history. It queues nothing: a live batch that comes out of turn is dropped, and comes again in a replay.
import type { Msg } from 'nats';
import { decode, encode, type ResumeReply, type ResumeRequestInit } from '../../proto/index.js';
import { noteVideo } from '../runtime/heap-growth.js';
import type { Closeable } from '../runtime/lifetime.js';
import { randomId } from '../runtime/random-id.js';
import { NEW_WRITER, readBatch, type Batch } from './batch.js';
import type { Bus } from './bus.js';
import type { MediaAddress } from './subjects.js';

const CONFIRM_MS = 1000;
/** Before the first answer the writer may be only moments from existing, so it is asked again sooner. */
const FIRST_RETRY_MS = 20;

export interface MediaListener {
  batch(batch: Batch): void;
  /** This many batches are gone for good. */
  gap?(count: number): void;
  /** All that the writer had kept has been delivered. */
  caughtUp?(): void;
}

export class MediaReader {
  readonly #bus: Bus;
  readonly #address: MediaAddress;
  readonly #listener: MediaListener;
  readonly #id: string;
  readonly #inbox: string;
  readonly #subscriptions: Closeable[];
  readonly #timer = setInterval(() => this.#confirm(), CONFIRM_MS);
  #retry: NodeJS.Timeout | undefined;
  #retryMs = FIRST_RETRY_MS;
  #next: number | undefined;
  /** A replay is asked for or under way. */
  #mending = false;
  #replay: { end: number; more: boolean } | undefined;
  #progressed = false;
  #hasRead = false;
  #closed = false;

  /** With no `from`, the writer chooses where it begins. */
  constructor(bus: Bus, address: MediaAddress, listener: MediaListener, id = randomId(), from?: number) {
    this.#next = from;
    this.#bus = bus;
    this.#inbox = bus.media.newInbox();
    this.#address = address;
    this.#listener = listener;
    this.#id = id;
    const onReconnect = (): void => this.#mend();
    bus.media.on('up', onReconnect);
    this.#subscriptions = [
      bus.media.subscribe(address.batches, (message) =>
        message.headers?.has(NEW_WRITER) ? this.#mend() : this.#onBatch(message),
      ),
      { close: () => void bus.media.off('up', onReconnect) },
      bus.media.subscribe(this.#inbox, (message) => this.#onReply(message)),
    ];
    this.#mend();
  }

  /** The batch that it needs next; undefined before the first. */
  get nextSequence(): number | undefined {
    return this.#next;
  }

  close(): void {
    this.#leave({});
  }

  /** Closes, and has the writer keep what this reader has yet to get, for one that takes its place. */
  handOver(): void {
    this.#leave(this.#place());
  }

  #leave(place: ResumeRequestInit): void {
    if (this.#closed) return;
    this.#closed = true;
    clearInterval(this.#timer);
    clearTimeout(this.#retry);
    for (const subscription of this.#subscriptions) void subscription.close();
    this.#send({ ...place, leaving: true });
  }

  #place(): ResumeRequestInit {
    return this.#next === undefined ? {} : { nextSequence: this.#next };
  }

  #send(request: ResumeRequestInit): void {
    const payload = encode('ResumeRequest', { readerId: this.#id, ...request });
    this.#bus.media.publish(this.#address.resume, payload, request.replay ? { reply: this.#inbox } : {});
  }

  #mend(): void {
    this.#mending = true;
    this.#replay = undefined;
    this.#send({ ...this.#place(), replay: true });
  }

  #confirm(): void {
    if (this.#progressed) this.#send(this.#place());
    else this.#mend();
    this.#progressed = false;
  }

  #onReply(message: Msg): void {
    if (message.headers?.code === 503) {
      // Nobody writes this stream just now.
      if (this.#retryMs >= CONFIRM_MS) return;
      clearTimeout(this.#retry);
      this.#retry = setTimeout(() => this.#mend(), this.#retryMs);
      this.#retryMs *= 1.5;
    } else if (message.headers) this.#onBatch(message);
    else this.#onReplay(decode('ResumeReply', message.data));
  }

  #onReplay({ firstSequence, count, more, fromStart }: ResumeReply): void {
    if (fromStart && this.#next !== undefined) return;
    clearTimeout(this.#retry);
    this.#retryMs = FIRST_RETRY_MS;
    const missing = firstSequence - (this.#next ?? firstSequence);
    this.#next = Math.max(this.#next ?? 0, firstSequence);
    this.#replay = { end: firstSequence + count, more };
    if (missing > 0 && this.#hasRead) this.#bus.totals.lostBatches += missing;
    if (missing > 0) this.#listener.gap?.(missing);
    this.#afterProgress(this.#next);
  }

  #onBatch(message: Msg): void {
    noteVideo(message.data.length);
    const batch = readBatch(message, this.#address.epoch);
    if (!batch || this.#closed || this.#next === undefined || batch.sequence < this.#next) return;
    if (batch.sequence > this.#next) {
      if (this.#mending) return;
      this.#bus.totals.gaps++;
      this.#mend();
      return;
    }
    this.#next++;
    this.#progressed = this.#hasRead = true;
    // The stream is whole again, even if the request for a replay was lost.
    if (!this.#replay) this.#mending = false;
    this.#listener.batch(batch);
    this.#afterProgress(this.#next);
  }

  #afterProgress(next: number): void {
    if (!this.#replay || next < this.#replay.end || this.#closed) return;
    if (this.#replay.more) {
      this.#mend();
      return;
    }
    this.#mending = false;
    this.#replay = undefined;
    this.#listener.caughtUp?.();
  }
}
