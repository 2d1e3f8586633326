import { pino } from 'pino';
import { Bus } from '../../lib/bus/bus.js';
import { Roster } from '../../lib/bus/roster.js';
import { Health } from '../../lib/runtime/health.js';
import { Metrics } from '../../lib/runtime/metrics.js';
import { resolveSettings } from '../../lib/runtime/resolve-settings.js';

/** What a service needs to run in the test's own process. The caller closes its roster and its bus. */
export async function serviceContext(flags, log = pino({ level: 'silent' })) {
  const settings = resolveSettings(flags, {});
  const bus = await Bus.connect(settings, log, new AbortController().signal);
  return { settings, log, bus, roster: new Roster(bus), metrics: new Metrics(), health: new Health() };
}
