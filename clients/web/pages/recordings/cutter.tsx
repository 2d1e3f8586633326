// Setting marks, and cutting at them. Each change is stored at once.
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Job, Recording } from '../../../../proto/index.js';
import { asError, useAction, useLoad } from '../../api/query.js';
import { call } from '../../api/rpc.js';
import { useStore } from '../../api/store.js';
import { useKeys } from '../../player/hooks.js';
import type { Playback } from '../../player/playback.js';
import { positionText } from '../../player/words.js';
import { Button } from '../../ui/button.js';
import { Problem } from '../../ui/problem.js';
import { isGrowing } from './archive.js';
import { keptParts, moved, nearest, toggled, type Mark } from './marks.js';
import { Timeline } from './timeline.js';

/** A jump to the mark before passes over one that has only just been played. */
const JUST_PLAYED_MS = 700;
/** Half a picture, so that rounding does not show the one before a keyframe. */
const INTO_PICTURE_MS = 20;

async function readKeyframes(id: string, signal: AbortSignal): Promise<number[]> {
  let all: number[] = [];
  for (let startMs: number | undefined = 0; startMs !== undefined;) {
    const request: { id: string; startMs: number } = { id, startMs };
    const page = await call('RecordingService/ListKeyframes', request, signal);
    all = all.concat(page.keyframes.map(({ positionMs }) => positionMs));
    startMs = page.nextStartMs;
  }
  return all;
}

interface StoredMarks {
  marks: Mark[];
  /** Shows them without storing them. */
  show: (marks: Mark[]) => void;
  store: (marks: Mark[]) => void;
  /** Resolves when the server has all that was to be stored. */
  settled: () => Promise<void>;
  error: Error | undefined;
}

function useStoredMarks({ id, marks: theirs }: Recording): StoredMarks {
  const [marks, show] = useState<Mark[]>(theirs);
  const [error, setError] = useState<Error>();
  const { current: saving } = useRef({
    queue: Promise.resolve(),
    stored: theirs,
    newest: undefined as Mark[] | undefined,
  });
  // Such as those of a program that looks for advertisements.
  useEffect(() => {
    saving.stored = theirs;
    if (!saving.newest) show(theirs);
  }, [JSON.stringify(theirs)]);
  const send = async (wanted: Mark[]): Promise<void> => {
    if (saving.newest !== wanted) return;
    try {
      saving.stored = (await call('RecordingService/SetMarks', { id, marks: wanted })).marks;
      setError(undefined);
    } catch (thrown) {
      setError(asError(thrown));
    }
    if (saving.newest !== wanted) return;
    saving.newest = undefined;
    show(saving.stored);
  };
  const store = (wanted: Mark[]): void => {
    show((saving.newest = wanted));
    saving.queue = saving.queue.then(() => send(wanted));
  };
  return { marks, show, store, settled: () => saving.queue, error };
}

interface CutterProps {
  recording: Recording;
  playback: Playback;
  onJob: (job: Job | null) => void;
}

export function Cutter({ recording, playback, onJob }: CutterProps): JSX.Element {
  const { id, durationMs } = recording;
  const { positionMs } = useStore(playback.clock);
  const { marks, show, store, settled, error } = useStoredMarks(recording);
  const index = useLoad(`${id} ${durationMs}`, (signal) => readKeyframes(id, signal), { keepsData: true });
  const cutting = useAction();
  const keyframesMs = index.data ?? [];
  const hereMs = keyframesMs[nearest(keyframesMs, positionMs)];
  const isOnMark = marks.some((each) => each.positionMs === hereMs);
  const parts = keptParts(marks, durationMs);
  const keptMs = parts.reduce((sum, [startMs, endMs]) => sum + endMs - startMs, 0);

  const look = (atMs: number | undefined): void => {
    if (atMs === undefined) return;
    playback.setPaused(true);
    playback.goTo(atMs + INTO_PICTURE_MS);
  };
  const beside = (fromMs: number, steps: number): number | undefined =>
    keyframesMs[Math.min(keyframesMs.length - 1, Math.max(0, nearest(keyframesMs, fromMs) + steps))];
  const toggle = (): void => (hereMs === undefined ? undefined : store(toggled(marks, hereMs)));
  const toMarkBefore = (): void => {
    const slackMs = playback.video.paused ? 2 * INTO_PICTURE_MS : JUST_PLAYED_MS;
    look(marks.findLast((each) => each.positionMs < positionMs - slackMs)?.positionMs);
  };
  const toMarkAfter = (): void => look(marks.find((each) => each.positionMs > positionMs)?.positionMs);
  const [stepBack, stepOn] = [() => look(beside(positionMs, -1)), () => look(beside(positionMs, 1))];
  const place = (at: number, next: Mark[]): void => {
    store(next);
    look(next[at]?.positionMs);
  };
  const cut = async (): Promise<void> => {
    await settled();
    onJob((await call('RecordingService/CutRecording', { id })).job);
  };
  // The digits are those of VDR.
  useKeys(() => ({ 0: toggle, 7: toMarkBefore, 9: toMarkAfter, 4: stepBack, 6: stepOn }));

  return (
    <section class="card stack recordings-cutter" aria-label="Cut marks">
      <Timeline
        recording={recording}
        marks={marks}
        positionMs={positionMs}
        onSeek={(toMs) => playback.goTo(toMs)}
        onDrag={(at, toMs) => show(moved(marks, at, toMs, keyframesMs))}
        onDrop={(at) => place(at, marks)}
        onStep={(at, steps) =>
          place(at, moved(marks, at, beside(marks[at]?.positionMs ?? 0, steps) ?? 0, keyframesMs))
        }
        onRemove={(at) => store(marks.filter((_, each) => each !== at))}
      />
      <div class="row">
        <Button kind="quiet" icon="rewind" label="To the mark before" onClick={toMarkBefore} />
        <Button kind="quiet" icon="left" label="One keyframe back" onClick={stepBack} />
        <Button class="recordings-set" disabled={hereMs === undefined} onClick={toggle}>
          {isOnMark ? 'Remove mark' : 'Set mark'}
        </Button>
        <Button kind="quiet" icon="right" label="One keyframe on" onClick={stepOn} />
        <Button kind="quiet" icon="forward" label="To the mark after" onClick={toMarkAfter} />
        <span class="grow" />
        {marks.length > 0 && (
          <Button kind="quiet" onClick={() => store([])}>
            Clear
          </Button>
        )}
        <Button
          kind="primary"
          icon="cut"
          disabled={keptMs <= 0 || isGrowing(recording)}
          isBusy={cutting.isBusy}
          onClick={() => cutting.run(cut)}
        >
          Make the cut copy
        </Button>
      </div>
      <p class="soft small">
        {parts.length === 0
          ? 'Set a mark where a part to keep begins, and another where it ends. Marks can be dragged.'
          : `The copy keeps ${positionText(keptMs)} of ${positionText(durationMs)}: ` +
            `${parts.map((part) => part.map(positionText).join('–')).join(', ')}. The original stays as it is.`}
        {isGrowing(recording) && ' It can be cut when it has ended.'}
      </p>
      <Problem error={error ?? cutting.error ?? index.error} />
    </section>
  );
}
