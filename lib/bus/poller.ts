// Keeps a copy of something stored up to date. A notice of change can be lost with a connection, so it is
// also read when the bus is back, and from time to time.
import type { Closeable } from '../runtime/lifetime.js';
import { every } from '../runtime/pulse.js';
import type { Bus } from './bus.js';

const RETRY_MS = 500;

export class Poller {
  readonly #bus: Bus;
  readonly #read: () => Promise<unknown>;
  readonly #regular: Closeable;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  /** A `read` that rejects is tried again. */
  constructor(bus: Bus, intervalMs: number, read: () => Promise<unknown>) {
    this.#bus = bus;
    this.#read = read;
    this.#regular = every(intervalMs, () => this.#poll());
    bus.control.on('up', this.soon);
  }

  /** Many calls in a row make one read. */
  readonly soon = (): void => this.#pollIn(0);

  retry(): void {
    this.#pollIn(RETRY_MS);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#bus.control.off('up', this.soon);
    void this.#regular.close();
  }

  #pollIn(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#closed) this.#timer = setTimeout(() => this.#poll(), delayMs);
  }

  #poll(): void {
    clearTimeout(this.#timer);
    this.#read().catch(() => this.retry());
  }
}
