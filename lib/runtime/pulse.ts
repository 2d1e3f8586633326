// One timer for the chores that go on all day. Waking an idle process costs more than any of them does, so
// they share their wake-ups.
import type { Closeable } from './lifetime.js';

const BEAT_MS = 1000;

const chores = new Set<{ beats: number; run: () => void }>();
let timer: NodeJS.Timeout | undefined;
let count = 0;

function beat(): void {
  count++;
  for (const chore of [...chores]) if (count % chore.beats === 0 && chores.has(chore)) chore.run();
}

/** The interval is rounded up to seconds, and the first run comes at any time within it. It keeps no process alive. */
export function every(intervalMs: number, run: () => void): Closeable {
  const chore = { beats: Math.ceil(intervalMs / BEAT_MS), run };
  chores.add(chore);
  timer ??= setInterval(beat, BEAT_MS).unref();
  return {
    close: () => {
      if (!chores.delete(chore) || chores.size > 0) return;
      clearInterval(timer);
      timer = undefined;
    },
  };
}
