// A queue of bytes in pages that are used again. Video that is kept for seconds in the buffers it came in
// outlives V8's young generation, and then lies dead until a full collection: tens of megabytes at a time.
import { PAGE_BYTES, PagePool } from './page-pool.js';

/** Shared by all queues. One that is abandoned leaves its pages to the garbage collector. */
const pool = new PagePool();

export class ByteQueue {
  length = 0;
  readonly #pages: Uint8Array[] = [];
  /** Where the first byte is in the first page. */
  #start = 0;

  /** Copies them. */
  push(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      const at = (this.#start + this.length) % PAGE_BYTES;
      if (at === 0) this.#pages.push(pool.take());
      const piece = bytes.subarray(done, done + PAGE_BYTES - at);
      this.#pages.at(-1)?.set(piece, at);
      done += piece.length;
      this.length += piece.length;
    }
  }

  /** Removes the first `count` bytes. */
  drop(count = this.length): void {
    this.length -= count;
    const start = this.#start + count;
    const used = this.length === 0 ? this.#pages.length : Math.floor(start / PAGE_BYTES);
    for (const page of this.#pages.splice(0, used)) pool.giveBack(page);
    this.#start = this.length === 0 ? 0 : start % PAGE_BYTES;
  }

  /** In a buffer of their own. */
  copy(offset: number, count: number): Uint8Array {
    if (offset < 0 || offset + count > this.length) throw new RangeError('those bytes are not in the queue');
    const bytes = new Uint8Array(count);
    for (let done = 0; done < count;) {
      const from = this.#start + offset + done;
      const at = from % PAGE_BYTES;
      const page = this.#pages[Math.floor(from / PAGE_BYTES)] as Uint8Array;
      const piece = page.subarray(at, at + count - done);
      bytes.set(piece, done);
      done += piece.length;
    }
    return bytes;
  }
}
