// The archive as clients meet it: a gateway and a recorder that share nothing but NATS.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { ZapbusClient } from '../../clients/sdk/index.js';
import { sliceOf } from '../../services/gateway/http/recording.js';
import { doorsOf, launch, serve, startNats } from '../support/headend.js';
import { network } from '../support/namespaces.js';
import { needFile, needShared, needTool } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { until } from '../support/until.js';
import { ZAPDVB } from '../support/zapdvb.js';
import {
  batchesOf,
  CHANNEL,
  indexOf,
  openArchive,
  record,
  streamOf,
  threeMegabytes,
} from '../unit/archive/rig.js';

/** One finished recording of three files, in a folder that this process can go on writing to. */
async function headend(context, settings = '') {
  const { archive, root } = await openArchive(context, { 'recording-file-mb': 1 });
  const batches = batchesOf(threeMegabytes(context));
  const film = await record(archive, batches, { title: 'Der Film', folder: 'Kino' });
  const config = join(scratch(context), 'zapbus.yaml');
  writeFileSync(config, settings);
  const { url } = await startNats(context);
  const startRecorder = () => serve(context, 'recorder', url, ['--recordings', root, '--config', config]);
  const recorder = startRecorder();
  const doors = await doorsOf(context, serve(context, 'gateway', url));
  await until('the recorder answers', async () => (await doors.client.recordings.list()).length > 0);
  return { ...doors, archive, batches, film, bytes: streamOf(film.path), recorder, startRecorder };
}

test.for([
  ['bytes=2-5', false, { status: 206, first: 2, end: 6, contentRange: 'bytes 2-5/10' }],
  ['bytes=2-500', false, { first: 2, end: 10 }],
  ['bytes=-3', false, { first: 7, end: 10 }],
  ['bytes=-30', false, { first: 0, end: 10 }],
  ['bytes=10-', false, undefined],
  ['bytes=-0', false, undefined],
  ['bytes=5-2', false, { status: 200, end: 10 }],
  ['bytes=0-1,4-5', false, { status: 200, end: 10 }],
  ['bytes=0-', true, { status: 200, first: 0 }],
  ['bytes=4-', true, { status: 206, end: 10 }],
  ['bytes=10-9007199254740991', true, { status: 206, contentRange: 'bytes 10-9007199254740991/*' }],
])('the range %s of 10 bytes, growing: %s', ([header, isGrowing, expected]) => {
  const slice = sliceOf(header, 10, isGrowing);
  if (expected) expect(slice).toMatchObject(expected);
  else expect(slice).toBeUndefined();
});

test.concurrent(
  'a recording is replayed by time, by range, while it grows, and across a restart',
  async (context) => {
    const { client, url, address, archive, batches, film, bytes, recorder, startRecorder } =
      await headend(context);
    const { recordings } = client;
    const get = async (path, headers) => {
      const response = await fetch(url(`/recordings/${path}`), { headers });
      return {
        status: response.status,
        headers: response.headers,
        body: Buffer.from(await response.arrayBuffer()),
      };
    };
    const file = `${film.id}.ts`;
    expect((await get(file)).body.equals(bytes)).toBe(true);
    const part = await get(file, { range: 'bytes=1000-2500000' });
    expect([part.status, part.headers.get('content-range')]).toEqual([
      206,
      `bytes 1000-2500000/${bytes.length}`,
    ]);
    expect(part.body.equals(bytes.subarray(1000, 2_500_001))).toBe(true);
    const refused = [
      get(file, { range: `bytes=${bytes.length}-` }),
      get('nothing0.ts'),
      get('..%2Finfo'),
      get(`${file}?start=x`),
    ];
    expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([416, 404, 404, 400]);

    const keyframes = await recordings.keyframes(film.id);
    expect(keyframes.map(({ positionMs }) => positionMs)).toEqual(
      [0, 1, 2, 3, 4, 5, 6, 7].map((second) => second * 1000),
    );
    expect(await recordings.keyframes(film.id, { startMs: 1, spacingMs: 4000 })).toEqual([
      keyframes[1],
      keyframes[5],
    ]);
    const middle = bytes.subarray(keyframes[3].offsetBytes, keyframes[6].offsetBytes);
    expect(
      (await buffer(recordings.play(film.id.slice(0, 6), { from: 3500, toMs: 5500 }))).equals(middle),
    ).toBe(true);
    expect((await get(`${file}?start=3.5&end=5.5`)).body.equals(middle)).toBe(true);

    const kitchen = new ZapbusClient({
      server: address,
      token: (await client.createToken('kitchen')).secret,
    });
    context.onTestFinished(() => kitchen.close());
    await kitchen.recordings.setResumePoint(film.id, 7000);
    await recordings.setResumePoint(film.id, 2000);
    expect([(await kitchen.recordings.list())[0].resumeMs, (await recordings.get(film.id)).resumeMs]).toEqual(
      [7000, 2000],
    );
    expect(readFileSync(join(film.path, 'resume'), 'utf8')).toBe('I 50\n');
    const rest = await buffer(kitchen.recordings.play(film.id, { from: 'resume' }));
    expect(rest.equals(bytes.subarray(keyframes[7].offsetBytes))).toBe(true);

    const writer = await archive.create({ title: 'Live', channel: CHANNEL });
    for (const batch of batches.slice(0, 50)) await writer.append(batch, '');
    await writer.sync();
    await recordings.rescan();
    const growing = recordings.play(writer.id);
    const followers = [buffer(growing), buffer((await fetch(url(`/recordings/${writer.id}.ts`))).body)];
    await until('it plays', () => growing.recording);
    expect((await buffer(recordings.play(writer.id, { follow: false }))).length).toBe(writer.sizeBytes);
    await expect(recordings.delete(writer.id)).rejects.toMatchObject({ code: 'FAILED_PRECONDITION' });
    await recorder.stop('SIGKILL');
    startRecorder();
    for (const batch of batches.slice(50)) await writer.append(batch, '');
    await writer.finish();
    for (const received of await Promise.all(followers)) expect(received.equals(bytes)).toBe(true);
  },
);

test.concurrent('zapbus recordings, zapbus play and the verbs of zapdvb', async (context) => {
  const settings = 'recording-commands:\n  Say it: { run: [echo, "{title}"], confirm: true }\n';
  const { cli, client, address, film, bytes } = await headend(context, settings);
  const { id } = film;
  const [listed] = JSON.parse((await cli(['recordings', '--json'])).stdout);
  expect(listed).toMatchObject({
    id,
    title: 'Der Film',
    state: 'finished',
    path: film.path,
    durationMs: 8000,
  });
  expect((await cli(['play', id, '-o', '-'])).bytes.equals(bytes)).toBe(true);
  expect(await cli(['play', 'beef', '-o', '-'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no recording "beef"'),
  });

  const copyId = (await cli(['recordings', 'cut', id, '1', '0:03'])).stdout.trim();
  expect(await client.recordings.get(copyId)).toMatchObject({ title: '%Der Film', durationMs: 2000 });
  expect((await cli(['recordings', 'run', id, 'Say it'])).stderr).toContain('add --yes');
  expect(await cli(['recordings', 'run', id, 'Say', 'it', '--yes'])).toMatchObject({
    status: 0,
    stdout: 'Der Film\n',
  });
  const watcher = new ZapbusClient({ server: address, token: (await client.createToken('guest')).secret });
  context.onTestFinished(() => watcher.close());
  const outputs = [];
  await watcher.recordings.followJob((await client.recordings.listJobs())[1].id, {
    onChange: (_job, output) => outputs.push(output.length),
  });
  expect(outputs).toEqual([0]);
  await cli(['recordings', 'delete', copyId]);
  expect((await cli(['recordings', '--bin'])).stdout).toMatch(
    /0:00:02\* .* finished +Arte +Kino~%Der Film\n$/,
  );

  const zapdvb = async (...args) => {
    const run = launch(context, process.execPath, [ZAPDVB, ...args], {
      env: { ZAPBUS_SERVER: address, HOME: scratch(context) },
    });
    return Object.assign(run, { status: await run.exited });
  };
  expect((await zapdvb('-x', '@list')).stdout).toMatch(
    new RegExp(`^${id}\t.{16}\t0:00:08\tfinished\tArte\tKino~Der Film\n$`),
  );
  expect((await zapdvb('-x', '@play', '-X', '"der film"', '-o')).bytes.equals(bytes)).toBe(true);
  const edited = await client.recordings.get((await zapdvb('-x', '@edit', '-X', `${id} 0:05`)).stdout.trim());
  expect(indexOf(edited.path)).toHaveLength(75);
  expect((await zapdvb('-x', '@edit', '-X', 'film')).status).toBe(3);
});

test.concurrent('VDR lists our recording of arte.ts with its title, and reads its info', async (context) => {
  const [vdr, svdrpsend] = [needTool(context, 'vdr'), needTool(context, 'svdrpsend')];
  const { archive, root } = await openArchive(context);
  const event = {
    eventId: 5,
    title: 'Karambolage',
    summary: 'AC/DC',
    description: 'one\ntwo',
    components: [{ content: 2, type: 3, language: 'deu' }],
  };
  const batches = batchesOf(readFileSync(needShared(context, 'captures/arte.ts')));
  await record(archive, batches, { title: 'Karambolage AC/DC', folder: 'Arte', event, priority: 42 });

  const { server } = await network(context);
  const home = scratch(context);
  mkdirSync(join(home, 'plugins'));
  writeFileSync(join(home, 'sources.conf'), '');
  writeFileSync(join(home, 'svdrphosts.conf'), '127.0.0.1\n');
  writeFileSync(join(home, 'channels.conf'), 'arte:474000:B8:T:27500:101=2:102:0:0:1:1:1:0\n');
  // VDR does not start without a device.
  if (!readdirSync(needFile(context, '/usr/lib/vdr/plugins')).some((name) => name.includes('satip')))
    context.skip('vdr-plugin-satip is not installed');
  const device = 'satip -d 1 -s 127.0.0.1|DVBT-1|none';
  const folders = ['-c', home, '--cachedir', home, '--resdir', home, '-v', root];
  const running = server.launch(vdr, [
    ...folders,
    '-E-',
    '--no-kbd',
    '-u',
    'root',
    '-l',
    '0',
    '-p',
    '6419',
    '-D',
    '-',
    '-P',
    device,
  ]);
  const ask = async (...words) =>
    (await server.run(svdrpsend, ['-d', '127.0.0.1', '-p', '6419', ...words])).stdout;
  const list = await running.until('VDR lists it', async () => /^250.1 .*/m.exec(await ask('LSTR'))?.[0]);
  expect(list).toMatch(/ 0:00\*?!? Arte~Karambolage AC\/DC$/);
  const info = await ask('LSTR', '1');
  for (const line of ['T Karambolage', 'S AC/DC', 'D one|two', 'X 2 03 deu', 'F 25', 'P 42'])
    expect(info).toContain(`215-${line}`);
  await running.stop('SIGKILL');
});
