// An archive on a scratch folder, and streams as the demux service makes them.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { resolveSettings } from '../../../lib/runtime/resolve-settings.js';
import { decode, encode } from '../../../proto/index.js';
import { Splitter } from '../../../services/demux/splitter.js';
import { Archive } from '../../../services/recorder/archive/index.js';
import { parseEntries } from '../../../services/recorder/archive/index-file.js';
import { answersOf } from '../../../services/recorder/archive/answers.js';
import { Replay } from '../../../services/recorder/archive/replay.js';
import { needTool } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { until } from '../../support/until.js';

export const CHANNEL = { id: 'arte', name: 'Arte', number: 7, serviceId: 1 };

export async function openArchive(context, flags = {}) {
  const settings = resolveSettings({ 'min-free-mb': 0, ...flags, data: flags.data ?? scratch(context) }, {});
  const events = [];
  const log = pino({ level: 'silent' });
  const archive = await Archive.open({ settings, log, emit: (event) => events.push(event) });
  context.onTestFinished(() => archive.close());
  await archive.ready;
  return { archive, events, data: settings.data, root: archive.store.root };
}

/** The batches of the first service of a multiplex. */
export function batchesOf(multiplex, packetsPerBatch = 100) {
  const splitter = new Splitter();
  const batches = [];
  for (let at = 0; at < multiplex.length; at += packetsPerBatch * 188) {
    const timeMs = 1_000_000 + 20 * batches.length;
    const cuts = splitter.split(multiplex.subarray(at, at + packetsPerBatch * 188), timeMs);
    const cut = cuts.get(splitter.serviceWith(undefined));
    if (cut) batches.push({ ...cut, packets: new Uint8Array(cut.packets), timeMs });
  }
  return batches;
}

export async function record(archive, batches, spec = {}) {
  const writer = await archive.create({ title: 'Film', channel: CHANNEL, ...spec });
  for (const [index, batch] of batches.entries()) await writer.append(batch, String(index));
  await writer.finish();
  return archive.get(writer.id);
}

export function streamOf(folder) {
  const names = readdirSync(folder).filter((name) => name.endsWith('.ts'));
  return Buffer.concat(names.sort().map((name) => readFileSync(join(folder, name))));
}

export function indexOf(folder) {
  return parseEntries(readFileSync(join(folder, 'index')));
}

const made = new Map();

/** A small test picture with a tone, 25 frames a second, with a keyframe each second. `video` may be empty. */
export function synthesize(context, seconds, video = ['-c:v', 'mpeg2video', '-bf', '2'], more = []) {
  const picture = ['-f', 'lavfi', '-i', 'testsrc=size=160x96:rate=25'];
  const args = [
    ...['-v', 'error', ...(video.length > 0 ? picture : []), '-f', 'lavfi', '-i', 'sine=r=48000'],
    ...['-t', String(seconds), '-pix_fmt', 'yuv420p', '-g', '25', ...video, '-c:a', 'mp2', '-b:a', '96k'],
    ...[...more, '-f', 'mpegts', '-'],
  ];
  const ffmpeg = needTool(context, 'ffmpeg');
  if (!made.has(args.join())) made.set(args.join(), execFileSync(ffmpeg, args, { maxBuffer: 1 << 28 }));
  return made.get(args.join());
}

/** The archive's answers to calls from the bus, with requests as they would be decoded. */
export function callsOf(archive) {
  const answers = answersOf(archive, new Replay(archive.store));
  return async (name, request, user = '') =>
    answers[name](decode('ArchiveCall', encode('ArchiveCall', { [name]: request }))[name], user);
}

export function ended(archive, { job }) {
  return until(`the job ${job.name} ends`, () =>
    archive.jobs.list().find(({ id, endedAtMs }) => id === job.id && endedAtMs),
  );
}

/** A folder as another program would leave it. */
export function plant(root, path, files) {
  mkdirSync(join(root, path), { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(root, path, name), content);
  return join(root, path);
}

/** The least that is no damage. */
export const WHOLE = {
  '00001.ts': Buffer.alloc(188, 0x47),
  index: Buffer.from('0000000000800100', 'hex'),
  info: 'T x\n',
};

/** Eight seconds at a constant rate. */
export const threeMegabytes = (context) =>
  synthesize(context, 8, '-c:v mpeg2video -b:v 3M -minrate 3M -maxrate 3M -bufsize 1M'.split(' '));
