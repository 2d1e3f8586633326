// Timers as the commands print them, in this machine's time zone.
import { formatTable, say } from '../../lib/runtime/output.js';
import { checkTimeZone, formatMinute, formatTime } from '../../lib/timers/wall-clock.js';
import { formatWeekdays } from '../../lib/timers/weekly.js';
import type { Timer, TimerConflict, TimeSpan, WeeklySchedule } from '../sdk/index.js';
import { enumWord } from './server-command.js';

const ENUM_KEYS = ['kind', 'state', 'match', 'runningStatus'];

export function timerJson(value: unknown): unknown {
  const shorten = (key: string, each: unknown): unknown =>
    typeof each === 'string' && ENUM_KEYS.includes(key)
      ? enumWord(each.replace('SERIES_MATCH_UNSPECIFIED', 'title_part'))
      : each;
  return JSON.parse(JSON.stringify(value, shorten));
}

export function timeText(atMs: number): string {
  return formatTime(atMs, checkTimeZone());
}

export function spanText({ startAtMs, stopAtMs }: TimeSpan): string {
  const [start, stop] = [timeText(startAtMs), timeText(stopAtMs)];
  return stopAtMs - startAtMs < 23 * 3_600_000 ? `${start}-${stop.slice(11)}` : `${start} to ${stop}`;
}

export function weeklyText({ weekdays, startMinute, stopMinute, timeZone }: WeeklySchedule): string {
  const times = startMinute === stopMinute ? '' : ` ${formatMinute(startMinute)}-${formatMinute(stopMinute)}`;
  return `${formatWeekdays(weekdays)}${times}${timeZone === checkTimeZone() ? '' : ` ${timeZone}`}`;
}

export function conflictText({ timerId, rivalIds, ...span }: TimerConflict): string {
  if (rivalIds.length === 0)
    return `timer ${timerId} has no tuner ${spanText(span)}: none that runs receives its channel`;
  const rivals =
    rivalIds.length > 1 ? `timers ${rivalIds.join(', ')} hold` : `timer ${rivalIds.join()} holds`;
  return `timer ${timerId} has no tuner ${spanText(span)}: ${rivals} what it needs`;
}

export function sayConflicts(conflicts: TimerConflict[]): void {
  for (const conflict of conflicts) say(`conflict: ${conflictText(conflict)}`);
}

export function titleOf({ name, event }: Timer): string {
  if (!event) return /^TITLE(~EPISODE)?$/.test(name) ? '(from the guide)' : name;
  return name
    .replace(/TITLE|EPISODE/g, (word) => (word === 'TITLE' ? event.title : event.summary))
    .replace(/~$/, '');
}

function noteOf(timer: Timer): string {
  const [conflict] = timer.conflicts;
  return [
    timer.weekly && weeklyText(timer.weekly),
    timer.vps && 'VPS',
    timer.seriesRuleId && `series ${timer.seriesRuleId}`,
    timer.recorder && `on ${timer.recorder}`,
    conflict &&
      (conflict.rivalIds.length > 0
        ? `conflicts with ${conflict.rivalIds.join(', ')}`
        : 'no tuner receives it'),
    timer.problem,
  ]
    .filter(Boolean)
    .join('; ');
}

export function timerTable(timers: Timer[]): string {
  const rows = timers.map((timer) => [
    timer.id,
    enumWord(timer.state),
    spanText(timer),
    timer.channelName,
    timer.priority,
    titleOf(timer).slice(0, 60),
    noteOf(timer),
  ]);
  return formatTable([['ID', 'STATE', 'TIME', 'CHANNEL', 'PRIORITY', 'NAME', 'NOTE'], ...rows]);
}
