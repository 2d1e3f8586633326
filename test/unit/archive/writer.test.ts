import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ErrorCounter } from '../../../lib/mpegts/error-counter.js';
import { needShared, needTool } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import {
  batchesOf,
  CHANNEL,
  indexOf,
  openArchive,
  record,
  streamOf,
  synthesize,
  threeMegabytes,
} from './rig.js';

const keyframesOf = (folder) =>
  indexOf(folder).flatMap((frame, number) => (frame.independent ? { number, ...frame } : []));

const H264 = ['-c:v', 'libx264', '-preset', 'ultrafast', '-bf', '2', '-x264-params', 'aud=1'];
const HEVC = ['-c:v', 'libx265', '-preset', 'ultrafast', '-x265-params', 'log-level=none'];

test.for([
  ['arte.ts', (context) => readFileSync(needShared(context, 'captures/arte.ts'))],
  [
    'a satellite capture',
    (context) => readFileSync(needShared(context, 'captures/satellite-two-services.ts')),
  ],
  ['MPEG-2', (context) => synthesize(context, 4)],
  ['H.264', (context) => synthesize(context, 4, H264)],
  ['HEVC', (context) => synthesize(context, 4, HEVC)],
  ['radio', (context) => synthesize(context, 8, [])],
])('vdr --genindex finds the keyframes and the frame rate that we find in %s', async ([, make], context) => {
  const vdr = needTool(context, 'vdr');
  const { archive } = await openArchive(context);
  const { path, framesPerSecond, damage } = await record(archive, batchesOf(make(context)));
  const ours = keyframesOf(path);
  const frames = indexOf(path).length;
  execFileSync(vdr, [`--genindex=${path}`]);
  expect(damage).toBe('');
  expect(ours.length).toBeGreaterThan(1);
  expect(ours).toEqual(keyframesOf(path));
  expect(frames).toBe(indexOf(path).length);
  expect(Number(/^F (.*)/m.exec(readFileSync(join(path, 'info'), 'utf8'))[1])).toBeCloseTo(
    framesPerSecond,
    1,
  );
});

test('files are split at keyframes, and the added tables are numbered', async (context) => {
  const { archive } = await openArchive(context, { 'recording-file-mb': 1 });
  const batches = batchesOf(threeMegabytes(context));
  const { path, durationMs, errorCount, sizeBytes } = await record(archive, batches);
  expect(readdirSync(path).filter((name) => name.endsWith('.ts'))).toEqual([
    '00001.ts',
    '00002.ts',
    '00003.ts',
  ]);
  expect(
    keyframesOf(path)
      .filter(({ offset }) => offset === 0)
      .map((each) => each.fileNumber),
  ).toEqual([1, 2, 3]);
  const errors = new ErrorCounter();
  errors.push(streamOf(path));
  expect([errors.continuity, errorCount, durationMs, sizeBytes]).toEqual([0, 0, 8000, streamOf(path).length]);
});

test('after a crash at any batch, going on from the position gives the very same files', async (context) => {
  // Batches so small that picture headers straddle them.
  const batches = batchesOf(synthesize(context, 3, H264), 3);
  const whole = await record((await openArchive(context)).archive, batches);
  for (const crashAt of [0, 1, 2, 3, 57, 58, 140, batches.length - 1]) {
    const first = await openArchive(context);
    const writer = await first.archive.create({ title: 'Film', channel: CHANNEL });
    for (const [index, batch] of batches.slice(0, crashAt).entries())
      await writer.append(batch, String(index));
    await writer.sync();
    expect((await first.archive.notesOf(writer.id)).checkpoint?.position).toBe(writer.position);
    const data = scratch(context);
    cpSync(first.root, join(data, 'recordings'), { recursive: true });
    const { archive } = await openArchive(context, { data });
    const [{ path, state }] = archive.list();
    expect(state).toBe('RECORDING_STATE_RECORDING');
    // What a crash leaves of the writes that followed.
    appendFileSync(join(path, '00001.ts'), Buffer.alloc(1000, 0x47));
    appendFileSync(join(path, 'index'), Buffer.alloc(13, 1));
    writeFileSync(join(path, '00002.ts'), 'x');

    const again = await archive.reopen(writer.id);
    expect(again.position).toBe(crashAt > 0 ? String(crashAt - 1) : undefined);
    for (const batch of batches.slice(crashAt)) await again.append(batch, 'later');
    await again.finish();
    expect(streamOf(path).equals(streamOf(whole.path))).toBe(true);
    expect(indexOf(path)).toEqual(indexOf(whole.path));
  }
});

test('a recording keeps its gaps, its event and why it ended, and can go on after a pause', async (context) => {
  const { archive, events } = await openArchive(context);
  const batches = batchesOf(synthesize(context, 4), 20);
  const event = {
    eventId: 9,
    title: 'Tatort',
    summary: 'Teil 1',
    description: 'a\nb',
    episodeId: 'crid://x/1',
  };
  const spec = {
    id: 'chosen01',
    title: 'Teil 1',
    folder: 'Krimi~Tatort',
    channel: CHANNEL,
    event,
    priority: 60,
  };
  const writer = await archive.create(spec);
  for (const batch of batches.slice(0, 20)) await writer.append(batch, 'before');
  await writer.finish('the programme pauses');
  const again = await archive.create(spec);
  await expect(archive.reopen(writer.id)).rejects.toThrow('it is being recorded');
  again.noteGap({ startedAtMs: 5, durationMs: 900, reason: 'the news' });
  for (const batch of batches.slice(30)) await again.append(batch, 'after');
  await again.fail('no signal');
  expect(await archive.get('chosen01')).toMatchObject({
    ...{
      title: 'Teil 1',
      folder: 'Krimi~Tatort',
      event,
      priority: 60,
      channelId: 'arte',
      channelName: 'Arte',
    },
    ...{ state: 'RECORDING_STATE_FAILED', reason: 'no signal', errorCount: 0, gapCount: 1, damage: '' },
    gaps: [{ startedAtMs: 5, durationMs: 900, reason: 'the news' }],
  });
  expect(events.map(({ kind }) => kind.slice(21))).toEqual(['STARTED', 'FINISHED', 'FAILED']);
});

test('a recording that cannot start, or receives nothing, is listed as failed after a restart too', async (context) => {
  const { archive, root, data } = await openArchive(context);
  writeFileSync(join(root, 'Blocked'), '');
  await expect(archive.create({ title: 'Blocked', channel: CHANNEL, startedAtMs: 3 })).rejects.toThrow(
    'cannot start',
  );
  await archive.noteFailure({ title: 'Late', channel: CHANNEL, startedAtMs: 2 }, 'no tuner');
  await record(archive, [], { title: 'Empty', startedAtMs: 1 });
  await archive.close();
  const listed = (await openArchive(context, { data })).archive.list();
  expect(listed.map(({ title, state, reason }) => [title, state, reason])).toEqual([
    ['Blocked', 'RECORDING_STATE_FAILED', 'cannot start the recording: a file of that name is in the way'],
    ['Late', 'RECORDING_STATE_FAILED', 'no tuner'],
    ['Empty', 'RECORDING_STATE_FAILED', 'nothing was received: it reached its end'],
  ]);
});
