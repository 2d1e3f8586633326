// All who watch live by HLS, and the streams that they share.
import { setTimeout as sleep } from 'node:timers/promises';
import { StreamEnd } from '../../../lib/bus/stream-end.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { Pass } from '../access/index.js';
import type { Core } from '../core/index.js';
import type { Converters } from './converters.js';
import { LiveStream } from './live-stream.js';
import { LiveViewer, type LiveWish, type StreamFinder } from './live-viewer.js';
import { planFor } from './plan.js';

const MAX_STREAMS = 32;
const MAX_VIEWERS = 1000;
/** A player asks for the playlist about once in each target duration, also while it is paused. */
const IDLE = { ms: 15_000, targets: 3 };
/** Why a stream ended can be asked for this long. */
const REMEMBERED_MS = 120_000;
const SWEEP_MS = 1000;

export const LEFT = new StreamEnd(
  'END_REASON_SERVICE_GONE',
  'this stream was closed; open the channel again',
);

function isShortage({ reason }: StreamEnd): boolean {
  return reason === 'END_REASON_NO_TUNER' || reason === 'END_REASON_TOO_MANY_STREAMS';
}

export class Live {
  readonly #core: Core;
  readonly #converters: Converters;
  readonly #viewers = new Map<string, LiveViewer>();
  readonly #timer = every(SWEEP_MS, () => this.#sweep());
  #streams: LiveStream[] = [];

  constructor(core: Core, converters: Converters) {
    this.#core = core;
    this.#converters = converters;
  }

  get size(): number {
    return this.#streams.filter(({ isClosed }) => !isClosed).length;
  }

  /** Resolves with the first segment. `admit` gives a pass that lasts. Rejects with a `StreamEnd`. */
  async open(wish: LiveWish, admit: () => Pass, left: AbortSignal): Promise<[LiveViewer, LiveStream]> {
    this.release(wish);
    const askedAtMs = performance.now();
    try {
      return await this.#seat(wish, admit, left);
    } catch (error) {
      // A player that changes channel does not say so. What it has stopped asking for makes room.
      const earlier = wish.player ? [] : this.#openOf(wish);
      if (!(error instanceof StreamEnd && isShortage(error)) || earlier.length === 0) throw error;
      await sleep(1500 * Math.max(...earlier.map(({ targetSeconds }) => targetSeconds)));
      const silent = earlier.filter(({ idleMs }) => idleMs >= performance.now() - askedAtMs - SWEEP_MS);
      if (silent.length === 0 || left.aborted) throw error;
      for (const viewer of silent) viewer.close(LEFT);
      return this.#seat(wish, admit, left);
    }
  }

  /** Ends what one player of a client is showing. */
  release(wish: Pick<LiveWish, 'client' | 'player'>): void {
    if (wish.player) for (const viewer of this.#openOf(wish)) this.#forget(viewer);
  }

  /** Only the token that opened it finds it. */
  find(id: string, { tokenName }: Pass): LiveViewer {
    const viewer = this.#viewers.get(id);
    if (!viewer || viewer.tokenName !== tokenName) throw LEFT;
    return viewer;
  }

  close(): void {
    void this.#timer.close();
    const end = new StreamEnd('END_REASON_UNAVAILABLE', 'the server is stopping');
    for (const viewer of this.#viewers.values()) viewer.close(end);
  }

  #openOf({ client, player }: Pick<LiveWish, 'client' | 'player'>): LiveViewer[] {
    return [...this.#viewers.values()].filter(
      ({ wish, end }) => !end && wish.client === client && wish.player === player,
    );
  }

  #forget(viewer: LiveViewer): void {
    viewer.close(LEFT);
    this.#viewers.delete(viewer.id);
  }

  async #seat(wish: LiveWish, admit: () => Pass, left: AbortSignal): Promise<[LiveViewer, LiveStream]> {
    if (this.#viewers.size >= MAX_VIEWERS) {
      const ended = [...this.#viewers.values()].find(({ end }) => end);
      if (!ended)
        throw new StreamEnd(
          'END_REASON_TOO_MANY_STREAMS',
          `the server has ${MAX_VIEWERS} HLS viewers, which is its limit`,
        );
      this.#forget(ended);
    }
    const viewer = new LiveViewer(this.#core.audience, admit(), wish, this.#findStream);
    this.#viewers.set(viewer.id, viewer);
    try {
      return [viewer, await viewer.reach(0, left)];
    } catch (error) {
      this.#forget(viewer);
      throw error;
    }
  }

  readonly #findStream: StreamFinder = (channel, { contents, kept }, profile) => {
    const plan = planFor(channel.name, contents, profile, this.#converters.maxHeightLines);
    this.#streams = this.#streams.filter(({ isClosed }) => !isClosed);
    const running = this.#streams.find(
      (each) => each.channel.id === channel.id && each.plan.key === plan.key,
    );
    if (running) return running;
    if (this.#streams.length >= MAX_STREAMS)
      throw new StreamEnd(
        'END_REASON_TOO_MANY_STREAMS',
        `the server makes ${MAX_STREAMS} live HLS streams, which is its limit`,
      );
    const stream = new LiveStream(this.#core, this.#converters, { channel, plan, kept });
    this.#streams.push(stream);
    return stream;
  };

  #sweep(): void {
    for (const viewer of this.#viewers.values()) {
      const limitMs = viewer.end
        ? REMEMBERED_MS
        : Math.max(IDLE.ms, IDLE.targets * 1000 * viewer.targetSeconds);
      if (viewer.idleMs > limitMs) this.#forget(viewer);
    }
    this.#streams = this.#streams.filter(({ isClosed }) => !isClosed);
  }
}
