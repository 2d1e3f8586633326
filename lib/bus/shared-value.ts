// One stored message that several processes change, and this process's copy of it.
import { EventEmitter } from 'node:events';
import { decode, encode, type Full, type MessageName } from '../../proto/index.js';
import { describeError, PlainError } from '../runtime/errors.js';
import type { Closeable } from '../runtime/lifetime.js';
import type { Log } from '../runtime/log.js';
import type { Bus } from './bus.js';
import { Poller } from './poller.js';
import { SnapshotStore, type Snapshot } from './snapshot-store.js';
import type { Bucket } from './streams.js';
import type { Topic } from './subjects.js';

const POLL_MS = 10_000;

export interface Layout<Name extends MessageName> {
  bucket: Bucket;
  message: Name;
  changed: Topic<'ChannelListChanged' | 'TimersChanged'>;
  /** For the log, such as "the channel list". */
  what: string;
  /** For a value that is too long to convert in one go. */
  codec?: { encode(value: Full<Name>): Promise<Uint8Array>; decode(bytes: Uint8Array): Promise<Full<Name>> };
}

export class SharedValue<Name extends MessageName> extends EventEmitter<{ change: [] }> {
  /** Undefined until it has been read. Never changed in place. */
  value: Full<Name> | undefined;
  readonly #bus: Bus;
  readonly #log: Log;
  readonly #layout: Layout<Name>;
  readonly #store: SnapshotStore;
  readonly #poller: Poller;
  readonly #subscription: Closeable;
  #snapshot: Snapshot | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #failures = 0;

  constructor(bus: Bus, log: Log, layout: Layout<Name>) {
    super();
    this.#bus = bus;
    this.#log = log;
    this.#layout = layout;
    this.#store = new SnapshotStore(bus, layout.bucket);
    this.#poller = new Poller(bus, POLL_MS, () => this.#poll());
    this.#subscription = bus.subscribe(layout.changed, this.#poller.soon);
  }

  /** Rejects when the value can never be read. While it merely cannot be read yet, it stays undefined. */
  async start(): Promise<this> {
    await this.refresh().catch((error: unknown) => {
      if (error instanceof PlainError) throw error;
    });
    if (!this.value) this.#poller.retry();
    return this;
  }

  /** `value` as it is stored. */
  get bytes(): Uint8Array {
    return this.#snapshot?.bytes ?? new Uint8Array();
  }

  /** Resolves once `value` has all that was stored before the call. */
  async refresh(): Promise<void> {
    await this.#inTurn(() => this.#read());
  }

  /**
   * Stores what `change` makes of the value, all of it or none. `change` may run again on a newer value,
   * and must not alter its argument. Resolves with whether anything differed.
   */
  update(change: (value: Full<Name>) => Full<Name>): Promise<boolean> {
    const { codec, message } = this.#layout;
    return this.updateBytes(async (_bytes, value) => {
      const changed = change(value);
      if (changed === value) return undefined;
      return codec ? codec.encode(changed) : encode(message, changed);
    });
  }

  /** As `update`, for a change that is worked out elsewhere. It resolves with nothing when there is none. */
  updateBytes(
    change: (bytes: Uint8Array, value: Full<Name>) => Promise<Uint8Array | undefined>,
  ): Promise<boolean> {
    return this.#inTurn(async () => {
      for (;;) {
        const { snapshot, value } = await this.#read();
        const bytes = await change(snapshot.bytes, value);
        if (!bytes || Buffer.compare(bytes, snapshot.bytes) === 0) return false;
        const stored = await this.#store.replace(snapshot, bytes);
        if (!stored) continue;
        this.#bus.publish(this.#layout.changed, {});
        await this.#adopt(stored);
        return true;
      }
    });
  }

  /** Removes what writers that died have left. */
  sweep(): Promise<void> {
    return this.#store.sweep();
  }

  close(): void {
    this.#poller.close();
    void this.#subscription.close();
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #read(): Promise<{ snapshot: Snapshot; value: Full<Name> }> {
    const snapshot = await this.#store.read(this.#snapshot);
    return {
      snapshot,
      value: (snapshot === this.#snapshot ? this.value : undefined) ?? (await this.#adopt(snapshot)),
    };
  }

  async #adopt(snapshot: Snapshot): Promise<Full<Name>> {
    const { codec, message } = this.#layout;
    this.value = codec ? await codec.decode(snapshot.bytes) : decode(message, snapshot.bytes);
    this.#snapshot = snapshot;
    this.emit('change');
    return this.value;
  }

  async #poll(): Promise<void> {
    try {
      await this.refresh();
      this.#failures = 0;
    } catch (error) {
      if (!this.#bus.connected) return;
      if (++this.#failures % 120 === 4)
        this.#log.warn(`cannot read ${this.#layout.what}: ${describeError(error)}`);
      this.#poller.retry();
    }
  }
}
