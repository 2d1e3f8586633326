// The programme guide, a part of the epg service. docs/guide.md describes it.
//
// Reads:     the EIT and time tables of every tuned multiplex (collector.ts), and XMLTV sources (feeds.ts)
// Holds:     leases of the lowest priority on the multiplexes whose guide is due (visits.ts)
// Answers:   queries, imports and orders (calls.ts)
// Publishes: changes to events and to running status (editor.ts)
// Owns:      the stored guide (store.ts). Every epg service answers from it; only the oldest collects.
import type { ChannelStore } from '../../../lib/bus/channel-store.js';
import type { ServiceContext } from '../../../lib/bus/context.js';
import { guideKeepers } from '../../../lib/bus/guide-client.js';
import type { Leases } from '../../../lib/bus/leases.js';
import { subjects } from '../../../lib/bus/subjects.js';
import { describeError } from '../../../lib/runtime/errors.js';
import type { Closeable } from '../../../lib/runtime/lifetime.js';
import { every } from '../../../lib/runtime/pulse.js';
import { answerCalls } from './calls.js';
import { Collector } from './collector.js';
import { Editor } from './editor.js';
import { Feeds } from './feeds.js';
import { registerGuideMetrics } from './guide-metrics.js';
import { Lineup } from './lineup.js';
import { networkRules } from './networks.js';
import { GuideStore } from './store.js';
import { isSurveyOver, Visits } from './visits.js';

const PLAN_MS = 1000;
/** Expiry runs ten times in the time that events are kept, within these bounds. */
const EXPIRY_MS = { least: 1000, most: 600_000 };

/** `epgId` is the service's id in the roster. Throws a `PlainError` for a wrong setting. */
export function startGuide(
  context: ServiceContext,
  channels: ChannelStore,
  leases: Leases,
  epgId: string,
): Closeable {
  const { bus, roster, settings, metrics, log } = context;
  const rules = networkRules(settings);
  const keepMs = settings['guide-keep-minutes'] * 60_000;
  const store = new GuideStore(context);
  const lineup = new Lineup(channels, store, keepMs);
  const editor = new Editor(bus, store, lineup);
  const parts = { store, lineup, editor };
  const feeds = new Feeds(context, channels, editor);
  const collector = new Collector(context, parts, rules);
  const visits = new Visits(context, parts, collector, leases);

  let closed = false;
  let wasActive = false;
  let control = store.control;
  let expiryDueMs = 0;
  const isReady = (): boolean => !closed && store.loaded && channels.list !== undefined;
  const isFirst = (): boolean => guideKeepers(roster)[0] === epgId;

  function follow(): boolean {
    const active = isReady() && isFirst() && !store.control.paused;
    // Another service may change what this one has seen.
    if (wasActive && !active) collector.forget();
    wasActive = active;
    collector.follow(active);
    return active;
  }

  function plan(): void {
    const active = follow();
    visits.plan(active);
    if (!active || isSurveyOver(roster)) feeds.plan(active);
    if (!isReady() || performance.now() < expiryDueMs) return;
    expiryDueMs = Infinity;
    void editor
      .expire(isFirst())
      .catch((error: unknown) => log.debug(`cannot drop past events yet: ${describeError(error)}`))
      .then(
        () =>
          (expiryDueMs =
            performance.now() + Math.min(Math.max(keepMs / 10, EXPIRY_MS.least), EXPIRY_MS.most)),
      );
  }

  function onControl(): void {
    const isForced = store.control.forcedAtMs !== control.forcedAtMs;
    if (isForced || store.control.clearedAtMs !== control.clearedAtMs) {
      collector.forget();
      visits.hurry();
    }
    if (isForced) feeds.hurry();
    control = store.control;
    plan();
  }

  store.on('control', onControl).on('loaded', plan);
  store.on('reset', () => {
    collector.forget();
    feeds.hurry();
  });
  roster.on('change', follow);
  channels.on('change', follow);
  const timer = every(PLAN_MS, plan);
  const answering = bus.answer(subjects.guide(epgId), answerCalls({ ...parts, roster, visits, feeds }));
  registerGuideMetrics(metrics, store, lineup);

  return {
    close: () => {
      closed = true;
      void timer.close();
      roster.off('change', follow);
      channels.off('change', follow);
      plan();
      for (const part of [answering, store]) void part.close();
    },
  };
}
