// The holder's side of leases: renews them, and moves one that has ended to another tuner if it can.
import { setTimeout as sleep } from 'node:timers/promises';
import type { BufferWish, LastingTerms, Mux } from '../../proto/index.js';
import type { Closeable } from '../runtime/lifetime.js';
import { randomId } from '../runtime/random-id.js';
import { acquire } from './acquire.js';
import type { Bus } from './bus.js';
import { purposeOf } from './priority.js';
import type { Roster } from './roster.js';
import { StreamEnd } from './stream-end.js';
import { subjects, type Grant } from './subjects.js';
import { suitedTuners } from './suited-tuners.js';

export { PRIORITY } from './priority.js';

const RENEW_MS = 1000;
/** A tuner is given up after this many renewals in a row without an answer. */
const MISSED_RENEWALS = 3;
/**
 * On a cluster the tuner may only be changing servers, and another tuner would cost packets where waiting costs
 * none. So it must also have been away this long: less when NATS says at once that nobody listens.
 */
const CLUSTER_AWAY_MS = { unheard: 3000, silent: 8000 };
const UNHEARD_MS = 1000;
/** How long a lease waits for a tuner that was lost or stopped to come back. */
const PATIENCE_MS = { lone: 10_000, cluster: 20_000 };
const RETRY_MS = 250;
/** When NATS is back, the tuners get this long to find it too before their silence counts. */
const REUNION_MS = 2000;

export interface LeaseRequest {
  mux: Mux;
  holder: string;
  priority: number;
  channel?: { id: string; name: string; serviceId: number; caIds?: number[] };
  /** The only tuner to use, as `Roster.findTuner` takes it. */
  tuner?: string | undefined;
  /** Has the tuner copy the channel into the buffer. */
  buffer?: BufferWish | undefined;
  /** The lease stands on when this process ends, for the next one to take up. */
  lasting?: LastingTerms | undefined;
  /** Only keeps an idle tuner on the multiplex. It gives way to anyone, and then tries no other tuner. */
  standby?: boolean;
}

export interface LeaseListener {
  /** The lease now stands on another tuning of the same multiplex. */
  moved(grant: Grant): void;
  /** It is over, and no other tuner could take it. Not called after `release`. */
  ended(end: StreamEnd): void;
}

export interface HeldLease {
  readonly grant: Grant;
  /** Idempotent. */
  release(): void;
  /** Stops renewing it, and leaves it standing. */
  abandon(): void;
}

interface Holding extends HeldLease {
  grant: Grant;
  /** New at each tuner, so that late news of an earlier grant is not taken for news of this one. */
  id: string;
  released: boolean;
  readonly request: LeaseRequest;
  readonly listener: LeaseListener;
  /** The tuners that have had no signal for it in the present outage. */
  readonly silentTuners: Set<string>;
  /** While a successor is being asked for: the end of this lease waits for the outcome. */
  succession?: Promise<unknown>;
}

export class Leases {
  readonly #bus: Bus;
  readonly #roster: Roster;
  readonly #clientId = randomId();
  /** Those that stand on a tuner, by id. */
  readonly #standing = new Map<string, Holding>();
  readonly #missed = new Map<string, { count: number; sinceMs: number; wasSilent: boolean }>();
  readonly #subscription: Closeable;
  readonly #renewMs: number;
  readonly #onReunion = (): void => void (this.#patientUntilMs = performance.now() + REUNION_MS);
  /** Runs while a lease stands. */
  #timer: NodeJS.Timeout | undefined;
  #patientUntilMs = 0;
  #closed = false;

  /** With a shorter `renewMs`, a dead tuner is noticed sooner. */
  constructor(bus: Bus, roster: Roster, renewMs = RENEW_MS) {
    this.#renewMs = renewMs;
    bus.control.on('up', this.#onReunion);
    this.#bus = bus;
    this.#roster = roster;
    this.#subscription = bus.subscribe(
      subjects.leaseEnded(this.#clientId),
      ({ leaseId, reason, message, hadSignal }) => {
        void this.#onEnded(leaseId, new StreamEnd(reason, message), hadSignal);
      },
    );
  }

  /** Rejects with a `StreamEnd`. `replaces` is released if this succeeds, and untouched if it fails. */
  async acquire(request: LeaseRequest, listener: LeaseListener, replaces?: HeldLease): Promise<HeldLease> {
    const holding: Holding = {
      id: '',
      grant: { tunerId: '', epoch: 0 },
      released: false,
      request,
      listener,
      silentTuners: new Set(),
      release: () => this.#release(holding),
      abandon: () => {
        holding.released = true;
        this.#standing.delete(holding.id);
      },
    };
    const old = replaces as Holding | undefined;
    const placed = this.#place(holding, new Set(), old).then(() => old?.release());
    if (old) old.succession = placed.catch(() => undefined);
    const { granted, refused } = this.#bus.totals.leases;
    const purpose = purposeOf(request.priority, request.lasting);
    placed.then(
      () => granted.add(purpose),
      () => refused.add(purpose),
    );
    await placed;
    return holding;
  }

  /** Leaves every lease standing until it runs out, for holders that are on their way to another process. */
  abandonAll(): void {
    for (const holding of this.#standing.values()) holding.abandon();
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#timer);
    this.#bus.control.off('up', this.#onReunion);
    for (const holding of this.#standing.values()) if (!holding.request.lasting) holding.release();
    void this.#subscription.close();
  }

  async #place(holding: Holding, avoid: Set<string>, old?: Holding): Promise<void> {
    const { mux, holder, priority, channel, tuner, buffer, lasting, standby = false } = holding.request;
    const id = randomId();
    const stands = old && this.#standing.has(old.id);
    const grant = await acquire(this.#bus, this.#roster, {
      clientId: this.#clientId,
      mux,
      lease: {
        id,
        holder,
        priority,
        standby,
        ...(channel && { channelName: channel.name, serviceId: channel.serviceId }),
        ...(channel && !standby && { channelId: channel.id }),
      },
      replaces: stands
        ? { id: old.id, tunerId: old.grant.tunerId, priority: old.request.priority }
        : undefined,
      suited:
        channel &&
        suitedTuners(
          this.#roster.present('cam').flatMap(({ cam }) => cam ?? []),
          channel,
        ),
      avoid,
      tuner,
      buffer,
      lasting,
    });
    Object.assign(holding, { id, grant });
    this.#standing.set(id, holding);
    if (!this.#closed) this.#timer ??= setInterval(() => this.#renew(), this.#renewMs);
    if (holding.released || (this.#closed && !lasting)) holding.release();
  }

  #release(holding: Holding): void {
    holding.released = true;
    if (!this.#standing.delete(holding.id)) return;
    this.#bus.publish(subjects.release(holding.grant.tunerId), { leaseId: holding.id });
  }

  #renew(): void {
    const byTuner = new Map<string, string[]>();
    for (const { id, grant } of this.#standing.values()) {
      const ids = byTuner.get(grant.tunerId) ?? [];
      byTuner.set(grant.tunerId, ids);
      ids.push(id);
    }
    for (const tunerId of this.#missed.keys()) if (!byTuner.has(tunerId)) this.#missed.delete(tunerId);
    for (const [tunerId, leaseIds] of byTuner) void this.#renewAt(tunerId, leaseIds);
    if (byTuner.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  async #renewAt(tunerId: string, leaseIds: string[]): Promise<void> {
    const askedAtMs = performance.now();
    const reply = await this.#bus.request(subjects.renew(tunerId), { leaseIds });
    const isExcused = !this.#bus.connected || askedAtMs < this.#patientUntilMs;
    for (const { leaseId, reason, message, hadSignal } of reply?.ended ?? []) {
      void this.#onEnded(leaseId, new StreamEnd(reason, message), hadSignal);
    }
    if (reply || isExcused) return void this.#missed.delete(tunerId);
    const nowMs = performance.now();
    const missed = this.#missed.get(tunerId) ?? { count: 0, sinceMs: askedAtMs, wasSilent: false };
    this.#missed.set(tunerId, missed);
    missed.wasSilent ||= nowMs - askedAtMs > UNHEARD_MS;
    const allowedMs = this.#bus.isClustered ? CLUSTER_AWAY_MS[missed.wasSilent ? 'silent' : 'unheard'] : 0;
    if (++missed.count < MISSED_RENEWALS || nowMs - missed.sinceMs < allowedMs) return;
    for (const id of leaseIds)
      void this.#onEnded(id, new StreamEnd('END_REASON_NO_TUNER', 'the tuner stopped answering'));
  }

  async #onEnded(leaseId: string, end: StreamEnd, hadSignal = false): Promise<void> {
    const holding = this.#standing.get(leaseId);
    if (!holding) return;
    this.#standing.delete(leaseId);
    await holding.succession;
    if (holding.request.standby) {
      if (!holding.released) holding.listener.ended(end);
      return;
    }

    const now = performance.now();
    const { silentTuners, grant: before } = holding;
    // Tuners that were silent in an earlier outage get another chance; those of this one do not.
    if (hadSignal) silentTuners.clear();
    if (end.reason === 'END_REASON_NO_SIGNAL') silentTuners.add(holding.grant.tunerId);
    const patienceMs = PATIENCE_MS[this.#bus.isClustered ? 'cluster' : 'lone'];
    const deadline = now + (end.reason === 'END_REASON_NO_TUNER' ? patienceMs : 0);
    const isOver = (): boolean => holding.released || this.#closed;

    while (!isOver()) {
      const placed = await this.#place(holding, new Set(silentTuners)).then(
        () => true,
        () => false,
      );
      if (isOver()) return;
      if (placed) {
        // On the tuning that it had, its streams have gone on all the while.
        const { grant } = holding;
        if (grant.tunerId !== before.tunerId || grant.epoch !== before.epoch) holding.listener.moved(grant);
        return;
      }
      if (performance.now() >= deadline) {
        holding.released = true;
        holding.listener.ended(end);
        return;
      }
      await sleep(RETRY_MS);
    }
  }
}
