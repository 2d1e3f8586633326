import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Recording } from '../../../../proto/index.js';
import { useAction, useLoad } from '../../api/query.js';
import { call } from '../../api/rpc.js';
import { Dialog, SaveOrCancel } from '../../ui/dialog.js';
import { TextField } from '../../ui/fields.js';
import { Problem } from '../../ui/problem.js';
import { readRecordings } from './archive.js';

interface EditDialogProps {
  recording: Recording;
  onClose: () => void;
}

export function EditDialog({ recording, onClose }: EditDialogProps): JSX.Element {
  const [title, setTitle] = useState(recording.title);
  const [folder, setFolder] = useState(recording.folder);
  const [lifetime, setLifetime] = useState(String(recording.lifetimeDays));
  const [priority, setPriority] = useState(String(recording.priority));
  const { run, isBusy, error } = useAction();
  const listId = useId();
  const known = useLoad('folders', (signal) => readRecordings({}, signal)).data?.recordings ?? [];
  const changed = <T,>(value: T, before: T): T | undefined => (value === before ? undefined : value);
  const save = async (): Promise<void> => {
    await call('RecordingService/UpdateRecording', {
      id: recording.id,
      title: changed(title, recording.title),
      folder: changed(folder, recording.folder),
      lifetimeDays: changed(Number(lifetime), recording.lifetimeDays),
      priority: changed(Number(priority), recording.priority),
    });
    onClose();
  };
  const scale = { type: 'number', min: 0, max: 99, required: true } as const;
  return (
    <Dialog
      title="Rename or move"
      onClose={onClose}
      onSubmit={() => run(save)}
      actions={<SaveOrCancel isBusy={isBusy} onClose={onClose} />}
    >
      <TextField label="Title" value={title} onValue={setTitle} required autofocus />
      <TextField
        label="Folder"
        value={folder}
        onValue={setFolder}
        list={listId}
        hint="A new name makes a new folder. Films~Comedy is a folder within a folder."
      />
      <datalist id={listId}>
        {[...new Set(known.map((each) => each.folder))].filter(Boolean).map((each) => (
          <option key={each} value={each} />
        ))}
      </datalist>
      <div class="recordings-pair">
        <TextField
          label="Days to keep"
          value={lifetime}
          onValue={setLifetime}
          hint="99 is for ever."
          {...scale}
        />
        <TextField
          label="Priority"
          value={priority}
          onValue={setPriority}
          hint="The lowest gives way first."
          {...scale}
        />
      </div>
      <Problem error={error} />
    </Dialog>
  );
}
