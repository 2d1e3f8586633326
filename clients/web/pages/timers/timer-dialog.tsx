import './timers.css';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Channel, Timer } from '../../../../proto/index.js';
import { useAction, useLoad } from '../../api/query.js';
import { call } from '../../api/rpc.js';
import { Dialog, SaveOrCancel } from '../../ui/dialog.js';
import { SelectField, Tabs, TextField, type Choices } from '../../ui/fields.js';
import { Problem } from '../../ui/problem.js';
import { toast } from '../../ui/toast.js';
import { draftOf, specOf, type TimerDraft } from './draft.js';
import { channelChoices, HourFields, OptionFields, WeekdayField } from './form-parts.js';
import { spanText } from './time-text.js';
import { conflictText, isRunning } from './words.js';

const SHOWN_CONFLICTS = 2;
const KINDS: Choices<TimerDraft['kind']> = [
  ['event', 'As in the guide'],
  ['single', 'Once'],
  ['weekly', 'Every week'],
];

interface TimerDialogProps {
  /** Absent for a new one. */
  timer?: Timer;
  timers: Timer[];
  channels: Channel[];
  onClose: () => void;
}

export function TimerDialog({ timer, timers, channels, onClose }: TimerDialogProps): JSX.Element {
  const [before] = useState(() =>
    draftOf(timer, channels.find(({ hidden }) => !hidden)?.id ?? '', Date.now()),
  );
  const [draft, setDraft] = useState(before);
  const change = (part: Partial<TimerDraft>): void => setDraft((old) => ({ ...old, ...part }));
  const { run, isBusy, error } = useAction();
  // Only its conflicts are shown: a half-typed time is no mistake until it is saved.
  const trial = useLoad(
    JSON.stringify({ ...draft, name: '' }),
    async (signal) => call('TimerService/CreateTimer', { spec: specOf(draft), dryRun: true }, signal),
    { enabled: !timer },
  ).data;

  const save = async (): Promise<void> => {
    const saved = await (timer
      ? call('TimerService/UpdateTimer', { id: timer.id, spec: specOf(draft, before) })
      : call('TimerService/CreateTimer', { spec: specOf(draft) }));
    toast(saved.conflicts.length > 0 ? 'The timer is saved, but there is a conflict' : 'The timer is saved');
    onClose();
  };
  const isWeekly = draft.kind === 'weekly';
  return (
    <Dialog
      title={timer ? 'Edit timer' : 'New timer'}
      onClose={onClose}
      onSubmit={() => run(save)}
      actions={<SaveOrCancel isBusy={isBusy} onClose={onClose} />}
    >
      <SelectField
        label="Channel"
        choices={channelChoices(channels, draft.channel)}
        disabled={draft.kind === 'event' || (timer && isRunning(timer))}
        value={draft.channel}
        onValue={(channel) => change({ channel })}
      />
      <Tabs
        label="When"
        choices={KINDS.slice(before.kind === 'event' ? 0 : 1)}
        value={draft.kind}
        onValue={(kind) => change({ kind, ...(kind === 'event' && { channel: before.channel }) })}
      />
      {draft.kind === 'event' ? (
        <p class="soft">
          It follows “{timer?.event?.title}” when that moves. With its margins: {timer && spanText(timer)}.
        </p>
      ) : (
        <>
          {isWeekly && <WeekdayField draft={draft} change={change} />}
          <TextField
            label={isWeekly ? 'First day' : 'Day'}
            type="date"
            value={draft.day}
            onValue={(day) => change({ day })}
          />
          <HourFields draft={draft} change={change} />
        </>
      )}
      <OptionFields draft={draft} change={change} />
      {trial?.conflicts.slice(0, SHOWN_CONFLICTS).map((each, at) => (
        <Problem key={at} tone="warning" error={trial.timer ? conflictText(each, trial.timer, timers) : ''} />
      ))}
      <Problem error={error} />
    </Dialog>
  );
}
