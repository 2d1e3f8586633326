import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { expect, test } from 'vitest';
import { expendable } from '../../../services/recorder/archive/space.js';
import { launch } from '../../support/headend.js';
import { needTool, projectRoot } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import {
  batchesOf,
  CHANNEL,
  indexOf,
  openArchive,
  plant,
  streamOf,
  synthesize,
  threeMegabytes,
  WHOLE,
} from './rig.js';

const DAY_MS = 86_400_000;
const NOW_MS = 1000 * DAY_MS;

const ENTRIES = Object.entries({
  expiredHigh: { priority: 80, lifetimeDays: 5, ageDays: 5 },
  young: { priority: 1, lifetimeDays: 5, ageDays: 4.9 },
  forever: { priority: 1, lifetimeDays: 99, ageDays: 500 },
  edited: { priority: 1, lifetimeDays: 1, ageDays: 500, edited: true },
  running: { priority: 1, lifetimeDays: 0, ageDays: 0, state: 'RECORDING_STATE_RECORDING' },
  expiredNewer: { priority: 20, lifetimeDays: 1, ageDays: 2 },
  expiredOlder: { priority: 20, lifetimeDays: 1, ageDays: 3 },
  noLifetime: { priority: 50, lifetimeDays: 0, ageDays: 0 },
  binned: { priority: 99, lifetimeDays: 99, ageDays: 0, edited: true, deleted: true },
}).map(([id, { ageDays, ...rest }]) => ({
  path: id,
  recording: { id, startedAtMs: NOW_MS - ageDays * DAY_MS, ...rest },
}));

test.for([
  [0, 'binned'],
  [50, 'binned expiredOlder expiredNewer expiredHigh'],
  [51, 'binned expiredOlder expiredNewer noLifetime expiredHigh'],
])('to a recording of priority %i give way: %s', ([priority, ids]) => {
  expect(
    expendable(ENTRIES, priority, NOW_MS)
      .map(({ path }) => path)
      .join(' '),
  ).toBe(ids);
});

test('two recordings on a nearly full disk get their room, and stay playable when it is full', async (context) => {
  const unshare = needTool(context, 'unshare');
  const folder = scratch(context);
  const [seed, small, after] = ['seed', 'small', 'after'].map((name) => join(folder, name));
  mkdirSync(small);
  if (spawnSync(unshare, ['-rm', 'mount', '-t', 'tmpfs', 'none', small]).status !== 0)
    context.skip('no file system can be mounted');
  const old = (name, suffix, info) =>
    plant(seed, `${name}/2019-01-22.20.15.7-0.${suffix}`, {
      ...WHOLE,
      '00001.ts': Buffer.alloc(400_000),
      info,
    });
  old('Binned', 'del', 'L 99\n');
  old('Low', 'rec', 'P 10\nL 1\n');
  old('High', 'rec', 'P 90\nL 1\n');
  old('Forever', 'rec', 'P 1\nL 99\n');
  old('%Edited', 'rec', 'P 1\nL 1\n');
  const batches = batchesOf(threeMegabytes(context), 500);
  writeFileSync(join(folder, 'batches'), serialize(batches));

  const script =
    'mount -t tmpfs -o size=2500k none "$2" && cp -r "$1"/. "$2" && "$4" "$5" "$6" "$2" "$7" && cp -r "$2" "$3"';
  const program = [
    process.execPath,
    join(projectRoot, 'test/unit/archive/small-disk.js'),
    folder,
    join(folder, 'batches'),
  ];
  const run = launch(context, unshare, ['-rm', 'sh', '-c', script, 'sh', seed, small, after, ...program]);
  expect([await run.exited, run.stderr]).toEqual([0, '']);
  const { atStart, errors } = JSON.parse(run.stdout);
  const reason = 'cannot write the recording: the disk is full';
  expect(atStart.sort()).toEqual(['%Edited', 'Forever', 'High', 'One', 'Two']);
  expect(errors).toEqual([reason, reason]);

  const listed = (await openArchive(context, { recordings: after })).archive.list();
  expect(listed.map(({ title }) => title).sort()).toEqual(['%Edited', 'Forever', 'One', 'Two']);
  for (const recording of listed.slice(0, 2)) {
    expect(recording).toMatchObject({ state: 'RECORDING_STATE_FAILED', reason, damage: '' });
    expect(recording.sizeBytes % 188).toBe(0);
    expect(indexOf(recording.path).length).toBeGreaterThan(25);
    const played = spawnSync(
      needTool(context, 'ffmpeg'),
      ['-v', 'error', '-i', '-', '-frames:v', '25', '-f', 'null', '-'],
      { input: streamOf(recording.path) },
    );
    expect([played.status, String(played.stderr)]).toEqual([0, '']);
  }
});

test('while nothing can be written, append makes its caller wait, and loses nothing', async (context) => {
  const gate = join(scratch(context), 'gate');
  const hook = ['sh', '-c', `until test -e ${gate}; do sleep 0.05; done`];
  const { archive } = await openArchive(context, { 'recording-hooks': { 'before-recording': hook } });
  const [{ packets, startOffset }] = batchesOf(synthesize(context, 8), 200).filter(
    (batch) => batch.startOffset !== undefined,
  );
  const batch = { packets: packets.subarray(startOffset), startOffset: 0 };
  const writer = await archive.create({ title: 'Stall', channel: CHANNEL });
  let waiting;
  while (!waiting && writer.sizeBytes < 8 << 20) {
    const appended = writer.append(batch, '');
    if (await Promise.race([appended, new Promise((resolve) => setImmediate(resolve, true))]))
      waiting = appended;
  }
  expect(writer.sizeBytes).toBeLessThan(3 << 20);
  expect(archive.list()[0].sizeBytes).toBe(0);
  writeFileSync(gate, '');
  await waiting;
  expect(streamOf(archive.list()[0].path).length).toBe(writer.sizeBytes);
});

test('the bin is emptied of what is older than bin-days', async (context) => {
  const { archive, root } = await openArchive(context, { 'bin-days': 2 });
  for (const days of [1, 3]) {
    const notes = JSON.stringify({
      format: 1,
      id: `deleted${days}`,
      deletedAtMs: Date.now() - days * DAY_MS,
    });
    plant(root, `Film/2019-01-2${days}.20.15.7-0.del`, { ...WHOLE, 'zapbus.json': notes });
  }
  await archive.store.rescan();
  await archive.space.expireBin();
  expect(archive.list().map(({ id }) => id)).toEqual(['deleted1']);
});
