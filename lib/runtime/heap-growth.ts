// Fits V8's garbage collection to a headend, whose heap is small while video passes through it in tens of
// megabytes a second. By default a full collection would run twice a second and take a third of the CPU.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { every } from './pulse.js';

/** With this much video in memory, a small young generation would fill twice while one batch is on its way. */
const BUSY_BYTES = 128 << 20;
/** By how much the heap and its buffers may outgrow the live heap before a full collection. */
const MARGIN_BYTES = { calm: 16 << 20, busy: 48 << 20 };
const PERCENT = { min: 30, max: 400 };
const INTERVAL_MS = 4000;
/** Video makes few objects, so V8 would let 30 MB of dead buffers gather before it looked at the young ones. */
const YOUNG_VIDEO_BYTES = 3 << 20;
const SMALL = { marginBytes: 16 << 20, intervalMs: 250 };

type Collect = (options?: { type: 'minor' }) => void;

/** Unset while that is left to V8. */
let collectYoung: (() => void) | undefined;
let videoBytes = 0;

function collector(): Collect {
  setFlagsFromString('--expose-gc');
  return runInNewContext('gc') as Collect;
}

/**
 * For a server, before its code is loaded. Loading would grow the young generation to 32 MB, though video makes
 * few objects. Its collections are then too short to be worth waking other threads for.
 */
export function keepYoungHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--no-parallel-scavenge');
  setFlagsFromString('--no-concurrent-array-buffer-sweeping');
}

/** Keeps the margin at about the same size in bytes, whatever the heap's. A busy server spends memory to save CPU. */
export function spareFullCollections(): void {
  const collect = collector();
  const adjust = (): void => {
    const { used_heap_size: heapBytes, external_memory: bufferBytes } = getHeapStatistics();
    const isBusy = bufferBytes > BUSY_BYTES;
    const percent = Math.round((100 * MARGIN_BYTES[isBusy ? 'busy' : 'calm']) / heapBytes);
    setFlagsFromString(`--heap-growing-percent=${Math.min(PERCENT.max, Math.max(PERCENT.min, percent))}`);
    setFlagsFromString(`--semi-space-growth-factor=${isBusy ? 4 : 1}`);
    collectYoung = isBusy ? undefined : () => collect({ type: 'minor' });
  };
  adjust();
  every(INTERVAL_MS, adjust);
}

/** So many bytes have come from the bus, and will be garbage when this turn of the event loop is over. */
export function noteVideo(bytes: number): void {
  if (!collectYoung || (videoBytes += bytes) < YOUNG_VIDEO_BYTES) return;
  videoBytes = 0;
  setImmediate(collectYoung);
}

/** The other way round: buffers that waited for a disk are old when they die, and V8 lets 64 MB of them lie. */
export function keepHeapSmall(): void {
  const collect = collector();
  let leastBytes = Infinity;
  setInterval(() => {
    const bytes = getHeapStatistics().external_memory;
    leastBytes = Math.min(leastBytes, bytes);
    if (bytes < leastBytes + SMALL.marginBytes) return;
    collect();
    leastBytes = Infinity;
  }, SMALL.intervalMs).unref();
}
