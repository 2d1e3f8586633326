// glibc keeps what the program has freed, above all in the arenas of V8's compiler threads. The addon hands it back.
import { requireAddon } from './addon-file.js';
import { every } from './pulse.js';

const INTERVAL_MS = 20_000;

/** Does nothing where the addon is not built. */
export function returnFreeMemory(): void {
  try {
    every(INTERVAL_MS, (requireAddon() as { trimMemory: () => void }).trimMemory);
  } catch {
    return;
  }
}
