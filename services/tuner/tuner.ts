// One tuner on the bus. It alone decides who may use its source.
import type { Bus } from '../../lib/bus/bus.js';
import { chooseTuner } from '../../lib/bus/choose-tuner.js';
import type { ServiceContext } from '../../lib/bus/context.js';
import { PRIORITY, purposeOf, PURPOSES, type Purpose } from '../../lib/bus/priority.js';
import type { Member } from '../../lib/bus/roster.js';
import { reasonWord, refusalOf, StreamEnd } from '../../lib/bus/stream-end.js';
import { subjects } from '../../lib/bus/subjects.js';
import { checkTuning, isSatellite } from '../../lib/channels/index.js';
import { describeError, PlainError } from '../../lib/runtime/errors.js';
import type { Closeable } from '../../lib/runtime/lifetime.js';
import type { Log } from '../../lib/runtime/log.js';
import { Counts } from '../../lib/runtime/metrics.js';
import { every } from '../../lib/runtime/pulse.js';
import type {
  AcquireReplyInit,
  AcquireRequest,
  ClaimRequest,
  ControlDishRequest,
  DishReplyInit,
  EndReason,
  EventInit,
  Lease,
  Mux,
  TunerState,
  TunerStatusInit,
} from '../../proto/index.js';
import { BufferFeeds } from './buffer/feeds.js';
import { CaRelay } from './ca-relay.js';
import { LeaseBook, type Entry } from './lease-book.js';
import { Receiver } from './receiver.js';
import type { NamedSource } from './source-specs.js';
import type { Reach, Target } from './sources/source.js';

const TICK_MS = 1000;
/** An unused tuner stays tuned this long, for whoever comes back to the multiplex. */
const LINGER_TICKS = 5;

export class Tuner {
  readonly receiver: Receiver;
  readonly feeds: BufferFeeds;
  readonly noSignalSeconds = new Counts(PURPOSES);
  readonly leaseEnds = new Counts<string>(['displaced', 'no_signal', 'no_tuner']);
  readonly #source: NamedSource;
  readonly #position: number;
  readonly #bus: Bus;
  readonly #log: Log;
  readonly #member: Member;
  readonly #ca: CaRelay;
  readonly #book = new LeaseBook();
  readonly #subscriptions: Closeable[];
  readonly #timer = every(TICK_MS, () => this.#tick());
  #claim: { demuxId: string; epoch: number; unreadTicks: number } | undefined;
  #unusedTicks = 0;

  constructor(
    { bus, roster, log, settings }: ServiceContext,
    source: NamedSource,
    opened: Reach | Error,
    position: number,
  ) {
    this.#source = source;
    this.#position = position;
    this.#ca = new CaRelay(source.findCaDevice);
    this.#bus = bus;
    this.#log = log;
    const member = roster.join('tuner', () => ({ tuner: this.#state() }));
    this.#member = member;
    this.receiver = new Receiver(source, opened, bus, log, {
      changed: () => member.announce(),
      event: (kind, message) => this.#emit({ kind, message }),
      broke: (problem) => {
        this.#emit({ kind: 'EVENT_KIND_SIGNAL_LOST', message: `tuner ${source.name} failed: ${problem}` });
        this.#end(this.#book.entries, 'END_REASON_NO_SIGNAL', `tuner ${source.name} failed: ${problem}`);
      },
    });
    this.feeds = new BufferFeeds({ bus, roster, log, settings }, member.id, this.receiver);
    source.equipment?.onDisplaced((reason) => {
      this.#displace(this.#book.entries, 'a tuner on the same cable', reason);
      this.receiver.stop();
    });
    const { id } = member;
    this.#subscriptions = [
      bus.answer(subjects.acquire(id), (request) => ({
        ...this.#acquire(request),
        presence: member.presence(),
      })),
      bus.answer(subjects.renew(id), ({ leaseIds }) => ({ ended: this.#book.renew(leaseIds) })),
      bus.subscribe(subjects.release(id), ({ leaseId, lastingKey }) =>
        this.#release(leaseId || this.#book.idOf(lastingKey)),
      ),
      bus.answer(subjects.report(id), () => ({ status: this.#status(), presence: member.presence() })),
      bus.answer(subjects.dish(id), (request) => this.#onDish(request).catch(refusalOf)),
      bus.answer(subjects.caDevice(id), (call) => this.#ca.answer(call)),
      this.#ca,
      bus.answer(subjects.claim(id), (request) => {
        this.#onClaim(request);
        return member.presence();
      }),
    ];
  }

  get leases(): Lease[] {
    return this.#book.entries.map(({ lease }) => lease);
  }

  get purposes(): Purpose[] {
    return this.#book.entries.map(({ lease, lasting }) => purposeOf(lease.priority, lasting));
  }

  /** The leases that others have to respect. */
  get #firmLeases(): Lease[] {
    return this.leases.filter(({ standby }) => !standby);
  }

  async close(): Promise<void> {
    void this.#timer.close();
    for (const part of [this.#member, ...this.#subscriptions]) void part.close();
    this.#end(this.#book.entries, 'END_REASON_NO_TUNER', `tuner ${this.receiver.name} was stopped`);
    await Promise.all([this.feeds.close(), this.receiver.close()]);
  }

  #state(): TunerState {
    const { name, phase, muxes, mux, epoch, reach, settled } = this.receiver;
    return {
      name,
      position: this.#position,
      phase,
      muxes,
      systems: reach.systems ?? [],
      satellites: reach.satellites ?? [],
      takesUrls: reach.takesUrls ?? false,
      caDevice: this.#ca.deviceName,
      hasDish: this.#source.dish !== undefined,
      settled,
      muxId: mux?.id ?? '',
      epoch,
      leasePriorities: this.#firmLeases.map(({ priority }) => priority),
      mayStandBy: this.#source.mayStandBy ?? false,
      standingBy: this.leases.some(({ standby }) => standby),
      lastingKeys: this.#book.entries.flatMap(({ lasting }) => lasting?.key ?? []),
      demuxId: this.#claim?.epoch === epoch ? this.#claim.demuxId : '',
    };
  }

  #status(): TunerStatusInit {
    const { name, phase, problem, mux, intake } = this.receiver;
    return {
      id: this.#member.id,
      name,
      source: this.#source.spec,
      systems: this.receiver.reach.systems,
      satellites: this.#state().satellites,
      hasDish: this.#source.dish !== undefined,
      phase,
      problem,
      leases: this.leases,
      ...(mux && { muxId: mux.id, muxName: mux.name }),
      ...(intake && {
        bitsPerSecond: Math.round(intake.bitsPerSecond),
        errors: intake.errors,
        signal: intake.signal,
      }),
    };
  }

  #acquire(request: AcquireRequest): AcquireReplyInit {
    const { lease, mux, clientId, mayDisplace, buffer, lasting } = request;
    const replacesLeaseId = this.#book.idOf(lasting?.key) || request.replacesLeaseId;
    if (!lease || !mux || !/^\w+$/.test(clientId)) return {};
    const others = this.#book.entries.filter((entry) => entry.lease.id !== replacesLeaseId);
    const isStaying = this.receiver.mux?.id === mux.id;
    if (lease.standby && !this.#source.mayStandBy) return { objection: 'its source does not stand by' };
    if (lease.standby && !isStaying && others.length > 0) return { objection: 'it is not idle' };
    const leasePriorities = others.flatMap((entry) => (entry.lease.standby ? [] : entry.lease.priority));
    const choice = chooseTuner([{ ...this.#state(), leasePriorities }], mux, lease.priority);
    if (!choice || (choice.displaces && !mayDisplace)) return {};
    let target: Target | undefined;
    try {
      if (!isStaying) target = this.#targetOf(mux, lease.priority);
    } catch (error) {
      return { objection: describeError(error) };
    }

    this.#book.remove(replacesLeaseId);
    const { holder, channelName, priority } = lease;
    if (!isStaying) {
      this.#displace(
        others,
        holder,
        `displaced by ${holder} (${channelName && `${channelName}, `}priority ${priority})`,
      );
    }
    if (target) this.receiver.tune(mux, target, this.#member.id);
    this.#book.add({ ...lease, startedAtMs: Date.now() }, clientId, { buffer, lasting });
    this.#unusedTicks = 0;
    this.#onLeasesChanged();
    return { granted: true };
  }

  /** Throws when the tuning is impossible, or the equipment cannot give it now. */
  #targetOf(mux: Mux, priority: number): Target {
    const { equipment, dish } = this.#source;
    const target = this.receiver.targetOf(mux, priority === PRIORITY.background);
    if (target.background && dish?.isBusy) throw new PlainError('the dish is being moved');
    const objection = target.tuning && isSatellite(target.tuning) && equipment?.objection(target, priority);
    if (objection) throw new PlainError(objection);
    return target;
  }

  #onLeasesChanged(): void {
    const { leases } = this;
    const highest = this.#firmLeases.reduce((most, { priority }) => Math.max(most, priority), -1);
    const serviceIds = new Set(leases.map(({ serviceId }) => serviceId).filter(Boolean));
    this.#source.equipment?.setPriority(highest < 0 ? undefined : highest);
    this.receiver.want([...serviceIds], highest <= PRIORITY.background);
    this.feeds.want(
      this.#book.entries.flatMap(({ buffer }) => buffer ?? []),
      leases,
    );
    this.#member.announce();
  }

  async #onDish(request: ControlDishRequest): Promise<DishReplyInit> {
    const { dish, name } = this.#source;
    if (!dish) throw new PlainError(`tuner ${name} has no positioner in the settings`);
    if (request.command) {
      // A viewer may be the very one who trims the dish. A recording is not, and stopping is always safe.
      const above = this.leases.find(({ priority }) => priority > PRIORITY.live);
      if (above && request.command !== 'halt') {
        throw new StreamEnd(
          'END_REASON_NO_TUNER',
          `the dish is in use by ${above.holder} (priority ${above.priority})`,
        );
      }
      await dish.run(request, this.#leaveAerial());
    }
    return { state: { ...dish.state(), tuner: name } };
  }

  /** An adapter of several systems has no satellite cable while it is on another. Nobody misses that tuning. */
  async #leaveAerial(): Promise<void> {
    const tuning = this.receiver.mux?.tuning;
    if (
      !tuning ||
      isSatellite(checkTuning(tuning)) ||
      this.leases.some(({ priority }) => priority > PRIORITY.background)
    )
      return;
    this.#displace(this.#book.entries, 'the dish', 'the dish is being moved');
    await this.receiver.vacate();
  }

  #displace(entries: Entry[], displacedBy: string, cause: string): void {
    // Background work gives way all the time, and that is no news.
    for (const { lease } of entries.filter((entry) => entry.lease.channelId)) {
      const { holder, channelId } = lease;
      const message = `${holder} (${lease.channelName}): ${cause}`;
      this.#emit({ kind: 'EVENT_KIND_DISPLACED', message, holder, channelId, displacedBy });
    }
    this.#end(entries, 'END_REASON_DISPLACED', cause);
  }

  #release(leaseId: string): void {
    if (this.#book.remove(leaseId)) this.#onLeasesChanged();
  }

  #end(entries: Entry[], reason: EndReason, message: string): void {
    for (const { lease, clientId, hadSignal } of entries) {
      const ending = { leaseId: lease.id, reason, message, hadSignal };
      this.#book.end(ending);
      this.leaseEnds.add(reasonWord(reason));
      this.#bus.publish(subjects.leaseEnded(clientId), ending);
    }
    if (entries.length > 0) this.#onLeasesChanged();
  }

  /** The first demux service to ask has the tuning, for as long as it reads it. */
  #onClaim({ demuxId, epoch, leaving }: ClaimRequest): void {
    const holderId = this.#claim?.epoch === epoch ? this.#claim.demuxId : undefined;
    if (epoch !== this.receiver.epoch || holderId !== (leaving ? demuxId : undefined)) return;
    this.#claim = leaving ? undefined : { demuxId, epoch, unreadTicks: 0 };
    this.#member.announce();
  }

  #tick(): void {
    const reception = this.receiver.tick();
    this.feeds.tick();
    if (this.receiver.phase === 'TUNER_PHASE_NO_SIGNAL')
      for (const purpose of new Set(this.purposes)) this.noSignalSeconds.add(purpose);
    if (!this.#bus.connected) return;

    const { expired, starved } = this.#book.tick(reception);
    this.#end(expired, 'END_REASON_NO_TUNER', 'the lease ran out');
    this.#end(
      starved,
      'END_REASON_NO_SIGNAL',
      `no signal on tuner ${this.receiver.name}: ${this.receiver.problem}`,
    );

    // Tuning claims a shared cable at priority 0, and a standby is to keep no sibling off it.
    if (this.leases.length > 0 && this.#firmLeases.length === 0)
      this.#source.equipment?.setPriority(undefined);

    const claim = this.#claim;
    if (claim)
      claim.unreadTicks = this.receiver.intake?.writer.isRead(claim.demuxId) ? 0 : claim.unreadTicks + 1;
    if (claim && claim.unreadTicks > 1) {
      this.#claim = undefined;
      this.#member.announce();
    }

    this.#unusedTicks = this.leases.length > 0 ? 0 : this.#unusedTicks + 1;
    if (this.#unusedTicks > LINGER_TICKS) this.receiver.stop();
  }

  #emit(event: EventInit & { message: string }): void {
    // A search meets empty frequencies all the time.
    const isLoss = event.kind === 'EVENT_KIND_SIGNAL_LOST';
    const isSearch = this.leases.every(({ priority }) => priority <= PRIORITY.scan);
    if (isLoss && isSearch && this.receiver.mux?.tuning && this.receiver.phase === 'TUNER_PHASE_NO_SIGNAL')
      return;
    this.#log[isLoss ? 'warn' : event.kind === 'EVENT_KIND_TUNED' ? 'debug' : 'info'](event.message);
    this.#bus.emitEvent({ tunerId: this.#member.id, muxId: this.receiver.mux?.id ?? '', ...event });
  }
}
