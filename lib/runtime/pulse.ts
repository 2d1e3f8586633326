// One timer for the chores that go on all day. Waking an idle process costs more than any of them does, so
// they share their wake-ups.
import type { Closeable } from './lifetime.js';

const BEAT_MS = 500;

interface Chore {
  beats: number;
  left: number;
  run: () => void;
}

const chores = new Set<Chore>();
let timer: NodeJS.Timeout | undefined;

function beat(): void {
  for (const chore of [...chores]) {
    if (!chores.has(chore) || --chore.left > 0) continue;
    chore.left = chore.beats;
    chore.run();
  }
}

/** As `setInterval`, rounded up to half seconds. The first run may come up to half a second early. */
export function every(intervalMs: number, run: () => void): Closeable {
  const beats = Math.ceil(intervalMs / BEAT_MS);
  const chore = { beats, left: beats, run };
  chores.add(chore);
  timer ??= setInterval(beat, BEAT_MS);
  return {
    close: () => {
      if (!chores.delete(chore) || chores.size > 0) return;
      clearInterval(timer);
      timer = undefined;
    },
  };
}
