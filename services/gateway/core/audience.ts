// All viewers of this gateway.
import { bufferWishOf } from '../../../lib/bus/buffer/source.js';
import type { ServiceContext } from '../../../lib/bus/context.js';
import { Leases, PRIORITY } from '../../../lib/bus/leases.js';
import { END_WORDS, reasonWord, StreamEnd } from '../../../lib/bus/stream-end.js';
import { Tally } from '../../../lib/runtime/log.js';
import { Counts } from '../../../lib/runtime/metrics.js';
import { printable } from '../../../lib/runtime/printable.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { LivePosition } from '../../../proto/index.js';
import type { Pass } from '../access/index.js';
import type { Catalog } from './catalog.js';
import { Feeds } from './feed.js';
import { Standby } from './standby.js';
import { Viewer, type Outlet, type Wish } from './viewer.js';

const TICK_MS = 1000;
const MAX_HOLDER_LENGTH = 80;
const FIRST_PICTURE_BUCKETS = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8, 16];

const PROTOCOLS = ['grpc', 'http', 'hls', 'output'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export interface WatchRequest {
  channel: string;
  holder: string;
  priority: number;
  tuner?: string | undefined;
  resumeAfter?: LivePosition | null | undefined;
}

export interface Seat {
  /** Starts, or switches. Resolves once there is a tuner or a refusal, which the outlet is told of. */
  watch(request: WatchRequest): Promise<void>;
  /** The client has left. Idempotent. */
  close(): void;
}

export class Audience {
  readonly feeds: Feeds;
  readonly #context: ServiceContext;
  readonly #catalog: Catalog;
  readonly #leases: Leases;
  readonly #standby: Standby;
  readonly #viewers = new Map<Viewer, Protocol>();
  readonly #sentBytes = new Counts(PROTOCOLS);
  readonly #ends = new Counts(END_WORDS);
  readonly #timer = every(TICK_MS, () => this.#tick());
  readonly #tally: Tally;
  readonly #timeFirstPicture: (protocol: Protocol, seconds: number) => void;
  #skips = 0;
  #farewell: StreamEnd | undefined;

  constructor(context: ServiceContext, catalog: Catalog) {
    const { bus, roster, metrics, log } = context;
    this.#context = context;
    this.#catalog = catalog;
    this.#leases = new Leases(bus, roster);
    this.#standby = new Standby(context, catalog, this.#leases);
    this.feeds = new Feeds(context);
    this.#tally = new Tally((summary) =>
      log.warn(`viewers fell behind, and skipped to a keyframe: ${summary}`),
    );
    for (const connection of [bus.control, bus.media]) {
      connection.on('up', () => this.#viewers.forEach((_, viewer) => viewer.forgive()));
    }

    metrics.gauge('gateway_viewers', 'Open live streams.', ['protocol'], () =>
      PROTOCOLS.map((protocol) => [
        { protocol },
        [...this.#viewers.values()].filter((each) => each === protocol).length,
      ]),
    );
    this.#timeFirstPicture = metrics.histogram(
      'gateway_first_picture_seconds',
      'From a request or a switch to the first keyframe.',
      ['protocol', PROTOCOLS],
      FIRST_PICTURE_BUCKETS,
    );
    metrics.gauge('gateway_feeds', 'Services being read from the bus.', [], () => this.feeds.size);
    metrics.counter('gateway_sent_bytes_total', 'Live streams sent.', ['protocol'], () =>
      this.#sentBytes.samples('protocol'),
    );
    metrics.counter(
      'gateway_skips_total',
      'Times that a slow viewer skipped to a keyframe.',
      [],
      () => this.#skips,
    );
    metrics.counter('gateway_stream_ends_total', 'Live streams ended or refused.', ['reason'], () =>
      this.#ends.samples('reason'),
    );
  }

  admit(protocol: Protocol, pass: Pass, outlet: Outlet): Seat {
    const { bus, roster, log } = this.#context;
    let holder = '';
    /** Until it starts. Going back to a channel after a switch that failed is not timed. */
    const askedAtMs = new WeakMap<Wish, number>();
    const zapper = this.#standby.follow();
    const viewer: Viewer = new Viewer(
      {
        bus,
        roster,
        leases: this.#leases,
        feeds: this.feeds,
        report: {
          started: (wish, previous, { tunerId }) => {
            const { channel, mux } = wish;
            const sinceMs = askedAtMs.get(wish);
            askedAtMs.delete(wish);
            if (sinceMs !== undefined) this.#timeFirstPicture(protocol, (performance.now() - sinceMs) / 1000);
            const message = `${holder} watches ${channel.name}`;
            log.debug(message);
            const ids = {
              tunerId,
              muxId: mux.id,
              channelId: channel.id,
              previousChannelId: previous?.channel.id ?? '',
            };
            bus.emitEvent({ kind: 'EVENT_KIND_CHANNEL_CHANGED', message, holder, ...ids });
          },
          sent: (bytes) => this.#sentBytes.add(protocol, bytes),
          skipped: () => {
            this.#skips++;
            this.#tally.add(holder);
          },
          closed: (end) => {
            this.#viewers.delete(viewer);
            zapper.left();
            this.#ends.add(end ? reasonWord(end.reason) : 'left');
            // An output tries again and again, and keeps its own log short.
            if (end && !this.#farewell && protocol !== 'output')
              log.info(`the stream of ${holder} ends: ${end.message}`);
          },
        },
      },
      outlet,
    );
    this.#viewers.set(viewer, protocol);
    pass.revoked.addEventListener('abort', () => viewer.close(pass.revoked.reason as StreamEnd));
    return {
      watch: (request) =>
        viewer
          .watch(() => {
            holder = printable(request.holder.slice(0, MAX_HOLDER_LENGTH)).trim() || 'a viewer';
            const wish = this.#wishOf({ ...request, holder });
            wish.priority = Math.min(wish.priority, pass.maxPriority);
            askedAtMs.set(wish, performance.now());
            if (protocol !== 'output' && wish.priority > PRIORITY.background)
              zapper.asked(holder, wish.channel);
            return wish;
          })
          .finally(() => zapper.answered()),
      close: () => viewer.close(),
    };
  }

  /** Comes right before `close`: tuners and streams are kept for the viewers to find at another gateway. */
  handOver(): void {
    this.#leases.abandonAll();
    this.feeds.handOver();
  }

  close(): void {
    void this.#timer.close();
    this.#farewell = new StreamEnd('END_REASON_UNAVAILABLE', 'the server is stopping');
    for (const viewer of this.#viewers.keys()) viewer.close(this.#farewell);
    this.#standby.close();
    this.#leases.close();
  }

  #tick(): void {
    this.feeds.tick();
    for (const viewer of this.#viewers.keys()) viewer.tick();
  }

  #wishOf({ channel, holder, priority, tuner, resumeAfter }: WatchRequest): Wish {
    if (this.#farewell) throw this.#farewell;
    if (!Number.isInteger(priority) || priority < PRIORITY.background || priority > PRIORITY.highest) {
      throw new StreamEnd(
        'END_REASON_BAD_REQUEST',
        `a priority is a whole number from 0 to ${PRIORITY.highest}`,
      );
    }
    const listing = this.#catalog.find(channel);
    const buffer = this.#context.settings.rewind === 'always' ? bufferWishOf(listing.channel) : undefined;
    return { ...listing, holder, priority, tuner, buffer, resumeAfter };
  }
}
