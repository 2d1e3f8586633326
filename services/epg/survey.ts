// Looks at every multiplex that a source knows by itself: at once, and again from time to time.
import { chooseTuner } from '../../lib/bus/choose-tuner.js';
import type { ServiceContext } from '../../lib/bus/context.js';
import { PRIORITY, type Leases } from '../../lib/bus/leases.js';
import type { KnownTuner } from '../../lib/bus/roster.js';
import { every } from '../../lib/runtime/pulse.js';
import type { Mux } from '../../proto/index.js';
import { look } from './look.js';
import type { Findings } from './service-reader.js';

const PLAN_MS = 1000;
/** Until the next look. A feed with a tuner to itself is retried soon enough to stay tuned. */
const AGAIN_MS = { found: 5 * 60_000, emptyAlone: 2000, empty: 60_000, interrupted: 500 };

export interface SurveyListener {
  /** Resolves with whether it is stored. */
  found(mux: Mux, findings: Findings): Promise<boolean>;
  /** `surveyedIds` has grown. */
  progressed(): void;
}

export class Survey {
  /** Multiplexes whose first look is over. */
  readonly surveyedIds = new Set<string>();
  readonly #context: ServiceContext;
  readonly #leases: Leases;
  readonly #listener: SurveyListener;
  readonly #dueAtMs = new Map<string, number>();
  readonly #timer = every(PLAN_MS, () => this.#plan());
  readonly #onChange = (): void => this.#plan();
  /** Looks that have not returned, so that no tuner is planned for twice. */
  #looking = 0;
  /** Results are stored in the order that the looks began, so channels are numbered in source order. */
  #stored = Promise.resolve();
  #closed = false;

  constructor(context: ServiceContext, leases: Leases, listener: SurveyListener) {
    this.#context = context;
    this.#leases = leases;
    this.#listener = listener;
    // Tuners that are there already announce themselves within moments, one by one.
    setTimeout(() => {
      context.roster.on('change', this.#onChange);
      this.#plan();
    }, 50);
  }

  /** Looks at everything again, soon. */
  repeat(): void {
    for (const [id, dueAtMs] of this.#dueAtMs) if (dueAtMs < Infinity) this.#dueAtMs.delete(id);
  }

  close(): void {
    this.#closed = true;
    void this.#timer.close();
    this.#context.roster.off('change', this.#onChange);
  }

  #plan(): void {
    const { roster, bus } = this.#context;
    if (this.#closed || !bus.connected || roster.present('demux').length === 0) return;
    const tuners = roster.tuners().filter(({ phase }) => phase !== 'TUNER_PHASE_BROKEN');
    const muxes = new Map(tuners.flatMap((tuner) => tuner.muxes).map((mux) => [mux.id, mux]));
    // One that returns, in a restarted tuner or as a new file, is looked at afresh.
    for (const [id, dueAtMs] of this.#dueAtMs)
      if (!muxes.has(id) && dueAtMs < Infinity) this.#dueAtMs.delete(id);

    for (const mux of muxes.values()) {
      if ((this.#dueAtMs.get(mux.id) ?? 0) > performance.now() || this.#looking >= tuners.length) continue;
      const choice = chooseTuner(tuners, mux, PRIORITY.background);
      if (choice) {
        Object.assign(choice.tuner, { muxId: mux.id, leasePriorities: [PRIORITY.background] });
        this.#look(mux, choice.tuner);
      } else if (!chooseTuner(tuners, mux, PRIORITY.background + 1)) {
        // Viewers hold every tuner for it, perhaps all evening. Readiness does not wait for that.
        this.#markSurveyed(mux);
      }
    }
  }

  #look(mux: Mux, tuner: KnownTuner): void {
    this.#dueAtMs.set(mux.id, Infinity);
    this.#looking++;
    const request = { mux, holder: 'channel search', priority: PRIORITY.background };
    const looked = look(this.#context, this.#leases, request).finally(() => this.#looking--);
    this.#stored = this.#stored.then(async () => {
      const result = await looked;
      const isLost = result.outcome === 'found' && !(await this.#listener.found(mux, result.findings));
      const outcome = isLost ? 'interrupted' : result.outcome;
      const isAlone = outcome === 'empty' && tuner.muxes.length === 1;
      this.#dueAtMs.set(mux.id, performance.now() + AGAIN_MS[isAlone ? 'emptyAlone' : outcome]);
      if (outcome !== 'interrupted') this.#markSurveyed(mux);
    });
  }

  #markSurveyed({ id }: Mux): void {
    if (this.surveyedIds.has(id)) return;
    this.surveyedIds.add(id);
    this.#listener.progressed();
  }
}
