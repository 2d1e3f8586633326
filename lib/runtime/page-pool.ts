// Pages of memory that are used again. Queues let go of a second of video at a time, often together, and need
// as much again in the next. A page that is left to the garbage collector lies dead until a full collection.
import type { Closeable } from './lifetime.js';
import { every } from './pulse.js';

export const PAGE_BYTES = 32 << 10;
/** Longer than most broadcasters' time between keyframes. */
const TRIM_MS = 6000;
/** Kept besides, since no second needs quite as many as the last. */
const RESERVE_PAGES = 64;

export class PagePool {
  readonly #spare: Uint8Array[] = [];
  /** The fewest that were spare since the last trim: so many were not needed. */
  #unneeded = 0;
  #trimming: Closeable | undefined;

  /** It may hold anything. */
  take(): Uint8Array {
    const page = this.#spare.pop() ?? Buffer.allocUnsafeSlow(PAGE_BYTES);
    this.#unneeded = Math.min(this.#unneeded, this.#spare.length);
    return page;
  }

  giveBack(page: Uint8Array): void {
    this.#spare.push(page);
    this.#trimming ??= every(TRIM_MS, () => this.trim());
  }

  /** Lets go of the pages that nobody has needed since the last call. */
  trim(): void {
    this.#spare.splice(0, this.#unneeded - RESERVE_PAGES);
    this.#unneeded = this.#spare.length;
    if (this.#unneeded > RESERVE_PAGES) return;
    void this.#trimming?.close();
    this.#trimming = undefined;
  }
}
