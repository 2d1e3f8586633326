// One value of any size in a key-value bucket, replaced as a whole or not at all. Its chunks are written
// under new keys, and then `head` is pointed at them, provided that nobody else has moved it meanwhile.
import { setTimeout as sleep } from 'node:timers/promises';
import type { KV } from 'nats';
import { randomId } from '../runtime/random-id.js';
import type { Bus } from './bus.js';
import { newerState } from './state-check.js';
import { API, openBucket, removeKey, unless, type Bucket } from './streams.js';

const HEAD = 'head';
/** Never read. Once a write to it is confirmed, all writes that were under way before it have been stored. */
const FENCE = 'fence';
const LINEAGE_LENGTH = 16;
const CHUNK_BYTES = 512 << 10;
const TIMEOUT_MS = 5000;
const MAX_TRIES = 20;
/** A chunk that no head names and that is older than this was left by a writer that died. */
const ORPHAN_MS = 10 * 60_000;

interface Head {
  formatVersion: number;
  chunks: string[];
  /** An id of this head and of the last that it builds on, newest first. */
  lineage?: string[];
}

export interface Snapshot {
  /** 0 when nothing is stored. */
  revision: number;
  bytes: Uint8Array;
  chunks: string[];
  lineage?: string[] | undefined;
}

export class SnapshotStore {
  readonly #bus: Bus;
  readonly #layout: Bucket;
  #bucket: KV | undefined;

  constructor(bus: Bus, layout: Bucket) {
    this.#bus = bus;
    this.#layout = layout;
  }

  /** The stored value; `known` itself when that is still the one. A `PlainError` will not pass by itself. */
  async read(known?: Snapshot): Promise<Snapshot> {
    return this.#withBucket(async (bucket) => {
      for (let tries = 0; tries < MAX_TRIES; tries++) {
        const entry = await bucket.get(HEAD);
        if (!entry?.length)
          return known?.revision === 0 ? known : { revision: 0, bytes: new Uint8Array(), chunks: [] };
        const { formatVersion, chunks, lineage } = entry.json<Head>();
        if (formatVersion > this.#layout.formatVersion)
          throw this.#bus.giveUp(newerState(this.#layout, formatVersion));
        if (known?.revision === entry.revision && known.chunks[0] === chunks[0]) return known;
        const parts: Uint8Array[] = [];
        for (const key of chunks) {
          const part = await bucket.get(key);
          if (part) parts.push(part.value);
        }
        // A chunk is missing when a writer has replaced the value meanwhile.
        if (parts.length === chunks.length)
          return { revision: entry.revision, bytes: Buffer.concat(parts), chunks, lineage };
      }
      throw new Error(`parts of ${this.#layout.name} are missing`);
    });
  }

  /** Stores `bytes` in place of `base`. Resolves with nothing when `base` is no longer the stored value. */
  async replace(base: Snapshot, bytes: Uint8Array): Promise<Snapshot | undefined> {
    return this.#withBucket(async (bucket) => {
      const id = randomId();
      const prefix = `chunk.${Date.now()}.${id}`;
      const chunks: string[] = [];
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
        const key = `${prefix}.${chunks.length}`;
        chunks.push(key);
        await bucket.put(key, bytes.subarray(at, at + CHUNK_BYTES));
      }
      const lineage = [id, ...(base.lineage ?? [])].slice(0, LINEAGE_LENGTH);
      const head: Head = { formatVersion: this.#layout.formatVersion, chunks, lineage };
      const revision = await bucket
        .put(HEAD, JSON.stringify(head), { previousSeq: base.revision })
        .catch(unless(API.wrongLastSequence));
      if (revision === undefined || (await this.#wasOverwritten(bucket, lineage))) {
        await this.#remove(chunks);
        await sleep(Math.random() * 50);
        return undefined;
      }
      await this.#remove(base.chunks);
      return { revision, bytes, chunks, lineage };
    });
  }

  /**
   * A cluster of nats-server 2.9.10 checks the revision before it replicates a write, and not again, so writes
   * that are under way together all succeed (its issue 4320). The last of them counts, and the others find out here.
   */
  async #wasOverwritten(bucket: KV, [id = '', ...earlier]: string[]): Promise<boolean> {
    if (!this.#bus.isClustered) return false;
    try {
      await bucket.put(FENCE, id);
      const lineage = (await bucket.get(HEAD))?.json<Head>().lineage;
      if (!lineage || lineage.includes(id)) return false;
      // So many writes may have followed that the lineage no longer tells.
      return lineage.length < LINEAGE_LENGTH || lineage.some((each) => earlier.includes(each));
    } catch {
      // The server has confirmed the write, and nothing says otherwise.
      return false;
    }
  }

  /** Removes what writers that died have left. */
  async sweep(): Promise<void> {
    const keys: string[] = [];
    await this.#withBucket(async (bucket) => {
      for await (const key of await bucket.keys('chunk.>')) keys.push(key);
    });
    const { chunks } = await this.read();
    await this.#remove(
      keys.filter((key) => !chunks.includes(key) && Date.now() - Number(key.split('.')[1]) > ORPHAN_MS),
    );
  }

  /** A failure leaves orphans. */
  async #remove(keys: string[]): Promise<void> {
    try {
      const { streams } = await this.#bus.control.nats.jetstreamManager({
        checkAPI: false,
        timeout: TIMEOUT_MS,
      });
      for (const key of keys) await removeKey(streams, this.#layout, key);
    } catch {
      return;
    }
  }

  async #withBucket<Result>(work: (bucket: KV) => Promise<Result>): Promise<Result> {
    if (!this.#bus.control.up) throw new Error('the NATS server is away');
    try {
      this.#bucket ??= await openBucket(this.#bus.control.nats, this.#layout, TIMEOUT_MS);
      return await work(this.#bucket);
    } catch (error) {
      // The server may have come back without the bucket.
      this.#bucket = undefined;
      throw error;
    }
  }
}
