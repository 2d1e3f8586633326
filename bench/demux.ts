// `npm run bench:demux`: the demux loop alone, beside a plain copy of the same bytes.
import { readFileSync } from 'node:fs';
import { PACKET_SIZE } from '../lib/mpegts/packet.js';
import { Splitter } from '../services/demux/splitter.js';
import { BATCH_MS } from '../services/tuner/sources/source.js';
import { median } from './keyframe-log.js';
import { BITS_PER_SECOND, prepareMultiplex } from './multiplex.js';

const ROUNDS = 41;
const NAMES = [
  ['copy', 'plain copy'],
  ['fresh', 'copy into new buffers'],
  ['demux', 'demux'],
] as const;
const BATCH_BYTES = Math.round((BITS_PER_SECOND * BATCH_MS) / 8000 / PACKET_SIZE) * PACKET_SIZE;

const bytes = readFileSync((await prepareMultiplex((message) => console.error(`bench: ${message}`))).path);
const batches = Array.from({ length: Math.ceil(bytes.length / BATCH_BYTES) }, (_, index) =>
  bytes.subarray(index * BATCH_BYTES, (index + 1) * BATCH_BYTES),
);

function gigabitsPerSecond(take: (batch: Uint8Array) => unknown): number {
  const startMs = performance.now();
  for (const batch of batches) take(batch);
  return (bytes.length * 8) / 1e6 / (performance.now() - startMs);
}

const target = new Uint8Array(BATCH_BYTES);
const splitter = new Splitter();
let timeMs = 0;
const rounds = Array.from({ length: ROUNDS }, () => ({
  copy: gigabitsPerSecond((batch) => target.set(batch)),
  fresh: gigabitsPerSecond((batch) => Buffer.allocUnsafeSlow(batch.length).set(batch)),
  demux: gigabitsPerSecond((batch) => {
    splitter.split(batch, (timeMs += BATCH_MS));
    splitter.tables.take();
  }),
}));
const speedOf = (kind: keyof (typeof rounds)[0]): number => median(rounds.map((round) => round[kind]));
for (const [kind, name] of NAMES)
  console.log(`${name}: ${speedOf(kind).toFixed(0)} Gbit/s, ${(speedOf(kind) / speedOf('copy')).toFixed(2)}`);
