// Starts scans for the gateway, one at a time, and tells it how far they are.
import type { ChannelStore } from '../../../lib/bus/channel-store.js';
import type { ServiceContext } from '../../../lib/bus/context.js';
import type { Leases } from '../../../lib/bus/leases.js';
import { StreamEnd } from '../../../lib/bus/stream-end.js';
import { checkTuning, FREQUENCY_PLANS, isRegion, type Tuning } from '../../../lib/channels/index.js';
import { describeError, PlainError } from '../../../lib/runtime/errors.js';
import { printable } from '../../../lib/runtime/printable.js';
import type { Mux, ScanPoll, ScanRequest, ScanResponseInit, ScanSummary } from '../../../proto/index.js';
import { tunedMuxes } from '../list/draft.js';
import type { Keeper } from '../list/keeper.js';
import { MAX_SCANNED_MUXES, Scan } from './scan.js';

/** A scan that nobody has asked about for this long has lost its gateway. */
const ABANDONED_MS = 10_000;
const MUXES_PER_REPLY = 5;

interface Current {
  id: string;
  scan: Scan;
  timer: NodeJS.Timeout;
  outcome?: ScanSummary | Error;
}

function placesOf({ tunings, region }: ScanRequest, listed: Mux[]): (readonly Tuning[])[] {
  const regions = Object.keys(FREQUENCY_PLANS).join(', ');
  if (region && !isRegion(region))
    throw new PlainError(`there is no region "${printable(region.slice(0, 40))}"; there are ${regions}`);
  const given = tunings.length > 0 || region ? tunings : listed.flatMap(({ tuning }) => tuning ?? []);
  if (given.length > MAX_SCANNED_MUXES)
    throw new PlainError(`a scan takes at most ${MAX_SCANNED_MUXES} multiplexes`);
  if (given.length === 0 && !region) {
    const cause =
      listed.length > 0 ? 'files and feeds find their channels by themselves' : 'no multiplex is known yet';
    throw new PlainError(
      `${cause}; to scan the air, name a scan table, a multiplex or a region (${regions})`,
    );
  }
  try {
    return [
      ...given.map((each) => [checkTuning(each)]),
      ...(isRegion(region) ? FREQUENCY_PLANS[region].candidates : []),
    ];
  } catch (error) {
    throw new PlainError(describeError(error));
  }
}

export class Scanner {
  readonly #context: ServiceContext;
  readonly #leases: Leases;
  readonly #store: ChannelStore;
  readonly #keeper: Keeper;
  #current: Current | undefined;
  #stored = Promise.resolve();

  constructor(context: ServiceContext, leases: Leases, store: ChannelStore, keeper: Keeper) {
    this.#context = context;
    this.#leases = leases;
    this.#store = store;
    this.#keeper = keeper;
  }

  poll({ scanId, start, seen, cancel }: ScanPoll): ScanResponseInit {
    if (start) this.#start(scanId, start);
    if (this.#current?.id !== scanId)
      throw new StreamEnd('END_REASON_UNAVAILABLE', 'the scan was lost; start it again');
    const { scan, timer, outcome } = this.#current;
    timer.refresh();
    if (cancel) scan.cancel();
    if (outcome instanceof Error) throw outcome;
    const muxes = scan.finished.slice(seen, seen + MUXES_PER_REPLY);
    const isLast = seen + muxes.length >= scan.finished.length;
    return {
      done: scan.done,
      total: scan.total,
      activity: outcome ? '' : scan.activity,
      muxes,
      summary: isLast ? outcome : undefined,
    };
  }

  /** What was found so far is stored. */
  async close(): Promise<void> {
    this.#current?.scan.cancel();
    await this.#stored;
  }

  #start(id: string, request: ScanRequest): void {
    if (this.#current && !this.#current.outcome)
      throw new StreamEnd('END_REASON_NO_TUNER', 'another scan is running');
    const listed = this.#store.list?.muxes ?? [];
    const places = placesOf(request, listed);
    const scan = new Scan(this.#context, this.#leases, tunedMuxes(listed), !request.skipNit);
    for (const tunings of places) scan.add(tunings);
    if (scan.total === 0) throw new StreamEnd('END_REASON_NO_TUNER', this.#whyNone(places.flat()));

    const current: Current = { id, scan, timer: setTimeout(() => scan.cancel(), ABANDONED_MS).unref() };
    this.#current = current;
    this.#stored = scan
      .run()
      .then((results) => this.#keeper.keepScan(results))
      .then(
        (counts) => void (current.outcome = { ...counts, muxesFailed: scan.failed }),
        (error: unknown) =>
          void (current.outcome = new Error(`the scan could not be stored: ${describeError(error)}`)),
      );
  }

  #whyNone(tunings: Tuning[]): string {
    const wanted = new Set(
      tunings.map(({ system, satellite }) => (satellite ? `${system} at ${satellite}` : system)),
    );
    const tuners = this.#context.roster.tuners().map(({ name, systems, satellites, phase }) => {
      const reach = [...systems, ...satellites].join(' ');
      return `${name} (${reach || (phase === 'TUNER_PHASE_BROKEN' ? 'broken' : 'cannot be tuned')})`;
    });
    return `no tuner can receive ${[...wanted].slice(0, 4).join(' or ')}; running: ${tuners.join(', ') || 'none'}`;
  }
}
