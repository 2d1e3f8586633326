import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'vitest';
import { ZapbusClient } from '../../../clients/sdk/index.js';
import { Gateways, methodOf } from '../../../clients/sdk/gateways.js';
import { FREE_PORTS, launch, up, zapbus } from '../../support/headend.js';
import { needShared, needTool } from '../../support/needs.js';
import { hears, streamOf } from '../../support/on-air.js';
import { scratch } from '../../support/scratch.js';
import { until } from '../../support/until.js';

/** A source that has no channels, and stands for no demo. */
const NO_CHANNELS = ['--source', 'dvb:999'];

test.concurrent(
  'an export that can hold no channel fails, and leaves the file as it was',
  async (context) => {
    const { expect } = context;
    const { cli } = await up(context, ['--source', 'demo']);
    const file = join(scratch(context), 'channels.conf');
    writeFileSync(file, 'precious');
    const { status, stderr } = await cli(['channels', 'export', '--to', 'vdr', '-o', file]);
    expect([status, readFileSync(file, 'utf8')]).toEqual([1, 'precious']);
    expect(stderr).toContain('no channel can be written as vdr');
    expect((await cli(['scan'])).stderr).toContain('files and feeds find their channels by themselves');
  },
);

test.concurrent(
  'a list is imported at start, edited, imported again and exported, and the edits hold',
  async (context) => {
    const { expect } = context;
    const file = needShared(context, 'channel-lists/vdr-astra.conf');
    const first = await up(context, [...NO_CHANNELS, '--channels', file]);
    const before = await first.client.listChannels();
    expect(before).toHaveLength(271);
    expect(before[0]).toMatchObject({
      number: 1,
      name: '3sat HD',
      tuning: { satellite: '19.2E' },
      available: false,
    });

    const said = async (...args) => (await first.cli(['channels', ...args])).stderr;
    expect(await said('rename', '1', 'Eins, "neu"')).toBe('zapbus: channel 1 is Eins, "neu"\n');
    expect(await said('renumber', '10', '2')).toBe(`zapbus: channel 2 is ${before[9].name}\n`);
    await said('group', 'Mine', '1', '2');
    await said('hide', before[4].id);
    expect(await said('delete', before[5].id, 'HD')).toMatch(
      /^zapbus: "HD" fits \d+ channels .* give the number\n$/,
    );
    expect(await said('delete', before[5].id)).toContain(`restore ${before[5].id}`);
    const edited = await first.client.listChannels();
    expect(edited.slice(0, 3).map(({ id }) => id)).toEqual([0, 9, 1].map((index) => before[index].id));
    expect(edited).toHaveLength(270);
    expect(JSON.parse((await first.cli(['channels', '--json'])).stdout)).toHaveLength(269);
    await first.server.stop('SIGKILL');

    const { cli, client } = await up(context, [...NO_CHANNELS, '--channels', file], { data: first.data });
    expect(await client.listChannels()).toEqual(edited);
    const again = await cli(['channels', 'import', '-'], { input: readFileSync(file) });
    expect(again.stderr).toBe(
      'zapbus: read 271 channels (vdr): 0 new, 270 known; 1 deleted earlier and left so\n',
    );
    expect(await client.listChannels()).toEqual(edited);
    expect((await client.restoreChannel(before[5].name)).id).toBe(before[5].id);
    expect((await client.updateChannel(1, { name: '' })).name).toBe('3sat HD');

    const [ours, theirs] = ['ours', 'theirs'].map((name) => join(scratch(context), name));
    await cli(['channels', 'export', '--to', 'dvbv5', '-o', ours]);
    const judge = launch(context, needTool(context, 'dvb-format-convert'), [
      '-I',
      'dvbv5',
      '-O',
      'dvbv5',
      ours,
      theirs,
    ]);
    expect(await judge.exited).toBe(0);
    expect(readFileSync(theirs, 'latin1').match(/^\[/gm)).toHaveLength(271);
  },
);

test.concurrent(
  'bad lines are named and the rest imported; a bad or broken-off file changes nothing',
  async (context) => {
    const { expect } = context;
    const { cli, client, address } = await up(context, NO_CHANNELS);
    const file = join(scratch(context), 'channels.conf');
    const line = (name, id, mhz = 474) => `${name}:${mhz}000:B8:T:0:0:0:0:0:${id}:0:0:0\r\n`;
    writeFileSync(file, `\ufeff${line('Süd', 1)}\r\n${line('Bad', 2, 4740000)}${line('Nord', 3)}`, 'utf16le');
    const result = await cli(['channels', 'import', file]);
    expect(result.status).toBe(0);
    expect(result.stderr).toMatch(
      /channels.conf:3: frequency .* impossible.*\n.*2 new, 0 known; 1 bad entry left out\n$/,
    );

    writeFileSync(file, '<html>');
    expect(await cli(['channels', 'import', file])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^zapbus: cannot import .*not a channel list.*\n$/),
    });

    const gateways = new Gateways({ server: address });
    context.onTestFinished(() => gateways.close());
    const { path, requestSerialize, responseDeserialize } = methodOf('ChannelService', 'ImportChannels');
    await new Promise((resolve) => {
      const call = gateways.current.client.makeClientStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        resolve,
      );
      call.write(
        { data: Buffer.from(line('Half', 4)), sizeBytes: 999 },
        () => void client.getStatus().then(() => call.cancel()),
      );
    });

    // Larger than a message of gRPC or of the bus, and than a page.
    const many = Array.from({ length: 5000 }, (_, index) =>
      line(`Channel ${index} ${'x'.repeat(200)}`, 10 + index),
    );
    expect(await client.importChannels(Buffer.from(many.join('')))).toMatchObject({ added: 5000 });
    const names = (await client.listChannels()).map(({ name }) => name.slice(0, 9));
    expect(names).toHaveLength(5002);
    expect(names.slice(0, 3)).toEqual(['Süd', 'Nord', 'Channel 0']);
  },
);

test.concurrent(
  '--channels with a file that is missing or no list stops the start with one line',
  async (context) => {
    const file = join(scratch(context), 'list');
    const start = () =>
      zapbus(context, [
        'up',
        '--data',
        scratch(context),
        ...FREE_PORTS,
        '--log-level',
        'error',
        '--source',
        'demo',
        '--channels',
        file,
      ]);
    needTool(context, 'nats-server');
    context
      .expect(await start())
      .toMatchObject({ status: 1, stderr: `zapbus: cannot read ${file}: no such file or folder\n` });
    writeFileSync(file, '');
    context
      .expect(await start())
      .toMatchObject({ status: 1, stderr: `zapbus: cannot import ${file}: the file is empty\n` });
  },
);

test.concurrent(
  'an M3U entry with a stream URL plays, and only an admin can read its password',
  async (context) => {
    const { expect } = context;
    const stream = streamOf({ id: 1, services: [{ id: 7, name: 'Service01' }] });
    const feed = createServer((request, response) => {
      if (request.url !== '/live?key=sesame') return void response.writeHead(404).end();
      const timer = setInterval(() => response.write(stream), 50);
      response.on('close', () => clearInterval(timer));
    }).listen(0, '127.0.0.1');
    await once(feed, 'listening');
    context.onTestFinished(() => feed.close().closeAllConnections());
    const origin = `http://127.0.0.1:${feed.address().port}`;

    const { client, url, address, server } = await up(context, [
      ...NO_CHANNELS,
      '--url-tuners',
      '1',
      '--loopback',
      'watch',
      '--token',
      'the-admin-token-of-this-test',
    ]);
    const admin = new ZapbusClient({ server: address, token: 'the-admin-token-of-this-test' });
    context.onTestFinished(() => admin.close());
    const entries = [
      ['News, late', `${origin}/live?key=sesame`],
      ['Gone', `${origin}/gone`],
      ['Local', 'file:///etc/passwd'],
    ];
    const playlist = entries
      .map(([name, address]) => `#EXTINF:-1 tvg-id="x" group-title="A, B",${name}\n${address}\n`)
      .join('');
    expect(await admin.importChannels(Buffer.from(`#EXTM3U\n${playlist}`))).toMatchObject({
      added: 2,
      problemCount: 1,
    });
    await until('a tuner takes URLs', async () => (await client.getChannel('late')).available);

    const [failure] = await once(client.watch('Gone').resume(), 'error');
    expect(failure).toMatchObject({
      reason: 'END_REASON_NO_SIGNAL',
      message: expect.stringContaining('404'),
    });
    await hears(client.watch('late'), 'Service01');
    expect(await client.getChannel(1)).toMatchObject({ name: 'News, late', group: 'A, B', guideId: 'x' });

    expect((await admin.exportChannels('m3u')).text).toContain('key=sesame');
    const seen = [
      await client.exportChannels('json'),
      await client.getStatus(),
      await client.listChannels(),
      await (await fetch(url('/playlist.m3u'))).text(),
      server.stderr,
    ];
    expect(JSON.stringify(seen)).not.toContain('sesame');
  },
);
