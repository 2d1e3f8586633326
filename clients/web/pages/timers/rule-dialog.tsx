import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Channel, SeriesRule } from '../../../../proto/index.js';
import { useAction } from '../../api/query.js';
import { call, type RequestOf } from '../../api/rpc.js';
import { Dialog, SaveOrCancel } from '../../ui/dialog.js';
import { CheckField, SelectField, TextField, type Choices } from '../../ui/fields.js';
import { Problem } from '../../ui/problem.js';
import { toast } from '../../ui/toast.js';
import { optionsDraftOf, optionsOf, timesDraftOf, weeklyOf } from './draft.js';
import { channelChoices, HourFields, OptionFields, WeekdayField } from './form-parts.js';
import { EVERY_DAY, OWN_ZONE } from './time-text.js';
import { MATCHES } from './words.js';

const EVENINGS = {
  weekdays: EVERY_DAY,
  startMinute: 1080,
  stopMinute: 1380,
  firstDay: '',
  timeZone: OWN_ZONE,
};

/** Stores a rule, and says what it has found. */
export async function saveRule(rule: RequestOf<'TimerService/PutSeriesRule'>['rule']): Promise<void> {
  const { length } = (await call('TimerService/PutSeriesRule', { rule })).timers;
  toast(`The series is saved, with ${length || 'no'} ${length === 1 ? 'timer' : 'timers'} so far`);
}

interface RuleDialogProps {
  /** Absent for a new one. */
  rule?: SeriesRule;
  channels: Channel[];
  onClose: () => void;
}

export function RuleDialog({ rule, channels, onClose }: RuleDialogProps): JSX.Element {
  const ownChannels = rule?.channels ?? [];
  const [draft, setDraft] = useState({
    ...optionsDraftOf(rule?.options),
    ...timesDraftOf(rule?.within ?? EVENINGS),
    text: rule?.text ?? '',
    match: rule?.match ?? 'SERIES_MATCH_UNSPECIFIED',
    channels: ownChannels.join(' '),
    hasTimes: Boolean(rule?.within),
    repeats: rule?.repeats ?? false,
  });
  const change = (part: Partial<typeof draft>): void => setDraft((old) => ({ ...old, ...part }));
  const { run, isBusy, error } = useAction();
  const takesAll = draft.match === 'SERIES_MATCH_ANY';

  const save = async (): Promise<void> => {
    await saveRule({
      id: rule?.id,
      text: takesAll ? '' : draft.text,
      match: draft.match,
      channels: draft.channels.split(' ').filter(Boolean),
      within: draft.hasTimes ? weeklyOf(draft) : undefined,
      repeats: draft.repeats,
      options: { ...rule?.options, ...optionsOf(draft) },
    });
    onClose();
  };
  const several: Choices<string> =
    ownChannels.length > 1 ? [[ownChannels.join(' '), `Its ${ownChannels.length} channels`]] : [];
  return (
    <Dialog
      title={rule ? 'Edit series' : 'New series'}
      onClose={onClose}
      onSubmit={() => run(save)}
      actions={<SaveOrCancel isBusy={isBusy} onClose={onClose} />}
    >
      <TextField
        label="Look for"
        autofocus
        disabled={takesAll}
        value={draft.text}
        onValue={(text) => change({ text })}
      />
      <SelectField
        label="Match"
        choices={MATCHES}
        value={draft.match}
        onValue={(match) => change({ match })}
      />
      <SelectField
        label="Channel"
        choices={[['', 'Any channel'], ...several, ...channelChoices(channels, draft.channels)]}
        value={draft.channels}
        onValue={(ids) => change({ channels: ids })}
      />
      <div>
        <CheckField
          label="Also episodes that were recorded before"
          value={draft.repeats}
          onValue={(repeats) => change({ repeats })}
        />
        <CheckField
          label="Only on certain days or hours"
          value={draft.hasTimes}
          onValue={(hasTimes) => change({ hasTimes })}
        />
      </div>
      {draft.hasTimes && <WeekdayField draft={draft} change={change} />}
      {draft.hasTimes && <HourFields draft={draft} change={change} />}
      <OptionFields draft={draft} change={change} />
      <Problem error={error} />
    </Dialog>
  );
}
