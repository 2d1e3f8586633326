// The programme guide in the built product, from the broadcast to each kind of client.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { inspectStream } from '../../clients/cli/inspect-stream.js';
import { writeXmltvTime } from '../../lib/guide/xmltv-time.js';
import { doorsOf, serve, startNats, up } from '../support/headend.js';
import { needFile, needShared, needTool } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

const HOUR_MS = 3_600_000;

function validate(context, xml) {
  const path = join(scratch(context), 'guide.xml');
  writeFileSync(path, xml);
  // Given no DTD, it would fetch one.
  const dtd = needFile(context, '/usr/share/xmltv/xmltv.dtd');
  return spawnSync(needTool(context, 'tv_validate_file'), ['--dtd-file', dtd, path], {
    encoding: 'utf8',
  }).stdout.trim();
}

function programme(channel, title, startMs, lengthMs = HOUR_MS) {
  const times = `start="${writeXmltvTime(startMs)}" stop="${writeXmltvTime(startMs + lengthMs)}"`;
  return `<programme channel="${channel}" ${times}><title>${title}</title></programme>\n`;
}

const essence = ({ eventId, start, title, summary, description, duration, durationSeconds = duration }) =>
  JSON.stringify([eventId, start, durationSeconds, title, summary, description]);

test.concurrent(
  'an old capture shows its guide, which outlives kill -9 with no tuner in use',
  async (context) => {
    const capture = needShared(context, 'captures/french-guide.ts');
    const first = await up(context, ['--source', `file:${capture}`, '--file-rate', '6000000']);
    // test/unit/cli/inspect-stream.test.ts holds all 346 of these against TSDuck.
    const { services, events } = (await inspectStream([readFileSync(capture)])).inspection;
    const own = events.filter((event) => services.some(({ serviceId }) => serviceId === event.serviceId));
    expect([events.length, own.length]).toEqual([346, 294]);
    await first.server.until('the guide is whole', async () => {
      const { eventCount, visiting } = await first.client.guide.status();
      return eventCount >= own.length && visiting.length === 0;
    });
    const stored = JSON.parse((await first.cli(['guide', 'schedule', '--all', '--json'])).stdout);
    expect(stored.map(essence).sort()).toEqual(own.map(essence).sort());

    const response = await fetch(first.url('/xmltv.xml'));
    const xml = await response.text();
    expect(response.headers.get('content-encoding')).toBe('gzip');
    expect(validate(context, xml)).toBe('Validated ok.');
    expect(xml.match(/<programme /g)).toHaveLength(294);
    const playlist = await (await fetch(first.url('/playlist.m3u'))).text();
    expect(playlist).toContain(`#EXTM3U x-tvg-url="${first.url('/xmltv.xml')}"\n`);
    expect(xml.match(/(?<=<channel id=")[^"]+/g)).toEqual(playlist.match(/(?<=tvg-id=")[^"]+/g));
    expect(xml.match(/<channel /g)).toHaveLength(5);
    const ask = (headers, method) => fetch(first.url('/xmltv.xml'), { headers, method });
    const unchanged = { 'if-none-match': response.headers.get('etag') };
    expect((await ask(unchanged)).status).toBe(304);
    expect((await ask({}, 'HEAD')).headers.get('etag')).toBe(unchanged['if-none-match']);
    const plain = await ask({ 'accept-encoding': 'gzip;q=0' });
    expect([plain.headers.get('content-encoding'), await plain.text()]).toEqual([null, xml]);
    const metrics = await (await fetch(first.url('/metrics'))).text();
    expect(metrics).toMatch(/^zapbus_guide_errors_total\{kind="section"\} [1-9]/m);

    await first.server.stop('SIGKILL');
    const { client, cli, url } = await up(context, ['--source', 'dvb:99'], { data: first.data });
    const now = await cli(['guide'], { env: { TZ: 'Asia/Kolkata' } });
    expect(now.stdout).toMatch(/Arte +Tue 2019-01-22 18:07:41 +Conte d'été +\d+% +20:07:24 +Bhoutan/);
    expect((await client.getStatus()).tuners.flatMap(({ leases }) => leases)).toEqual([]);
    expect(await (await fetch(url('/xmltv.xml'))).text()).toBe(xml);

    const [later] = await client.guide.nowNext({ channels: ['arte'], at: new Date('2019-01-22T14:40Z') });
    expect([later.now.eventId, later.next.title]).toEqual([49, 'Invitation au voyage']);
    expect((await cli(['guide', 'search', 'ERIC', 'rohmer'])).stdout).toMatch(/Arte +48 +Conte d'été/);
    expect((await cli(['guide', 'show', 'arte', '48'])).stdout).toMatch(
      /^Conte d'été\n[^]*Genre: +Movie \/ Drama[^]*Dinard/,
    );

    const exported = await cli(['guide', 'export', '--to', 'vdr']);
    expect(await client.guide.clear(['arte'])).toBe(63);
    expect((await fetch(url('/xmltv.xml'), { method: 'HEAD', headers: unchanged })).status).toBe(200);
    const result = await cli(['guide', 'import', '-'], { input: exported.bytes });
    expect(result.stderr).toBe('zapbus: imported 294 events on 5 channels\n');
    const slots = (all) => all.map(({ eventId, startAtMs, title }) => [eventId, startAtMs, title]);
    expect(slots(await client.guide.events({ from: 0 }))).toEqual(slots(stored));
  },
);

test.concurrent(
  'the demo has series and running status, and an idle tuner visits its multiplexes',
  async (context) => {
    const { client, server, url } = await up(context, ['--source', 'demo']);
    const { guide } = client;
    const covered = async (count) => (await guide.status()).channels.length === count;
    await server.until('every channel has a guide', () => covered(7));
    const [episode] = await guide.search('grosse momente');
    expect(episode).toMatchObject({ title: 'Große Momente', seriesId: '/102/2', vpsAtMs: episode.startAtMs });
    const [match] = await guide.search('Three Neighbours', {
      match: 'whole-title',
      from: Date.now() + 6 * HOUR_MS,
    });
    const reruns = await guide.reruns(match.channelId, match.eventId);
    expect(reruns.map(({ episodeId }) => episodeId)).toEqual([match.episodeId, match.episodeId]);

    await guide.pause();
    await guide.clear();
    const stream = client.watch('Demo News', { priority: 1 }).resume();
    await once(stream, 'data');
    expect(await guide.status()).toMatchObject({ paused: true, eventCount: 0 });

    // One tuner is held, so the other has to visit all other multiplexes.
    await guide.collect();
    await server.until('the guide is back', () => covered(7));
    for await (const event of client.events()) {
      if (event.runningStatus !== 'RUNNING_STATUS_RUNNING' || !event.message.startsWith('Demo News: '))
        continue;
      const [{ now, next }] = await guide.nowNext({ channels: [event.channelId] });
      expect([now.eventId, next.startAtMs]).toEqual([event.guideEventId, now.startAtMs + 10_000]);
      break;
    }
    await server.until(
      'only the viewer holds a tuner, and the other stands by',
      async () =>
        (await client.getStatus()).tuners.flatMap(({ leases }) => leases.filter(({ standby }) => !standby))
          .length === 1,
    );
    expect(await (await fetch(url('/metrics'))).text()).toMatch(
      /^zapbus_guide_visits_total\{outcome="complete"\} [1-9]/m,
    );
  },
);

test.concurrent('a visit gives way to the lowest viewer, and comes back', async (context) => {
  const folder = scratch(context);
  // Its schedule has holes, so a visit to it lasts.
  writeFileSync(join(folder, 'a.ts'), readFileSync(needShared(context, 'captures/french-guide.ts')));
  writeFileSync(join(folder, 'b.ts'), readFileSync('services/tuner/demo/3-test-card-radio.mpegts'));
  const { client, server } = await up(context, ['--source', `virtual:${folder}`]);
  const leases = async () =>
    (await client.getStatus()).tuners[0].leases.map(({ holder, priority }) => `${holder} ${priority}`);
  const isVisiting = async () => (await client.guide.status()).visiting.includes('a.ts');
  await server.until('it visits', isVisiting);
  expect(await leases()).toEqual(['guide 0']);
  const stream = client.watch('Demo Radio', { priority: 1, holder: 'viewer' }).resume();
  await once(stream, 'data');
  expect(await leases()).toEqual(['viewer 1']);
  stream.destroy();
  await server.until('the visit has ended', async () => !(await isVisiting()));
  await server.until('it visits again', isVisiting);
});

test.concurrent(
  'two epg services share imports from a URL and a client, and past events expire',
  async (context) => {
    const startMs = Math.ceil(Date.now() / 1000) * 1000;
    const asked = [];
    let body = gzipSync(`<tv>${programme('one.example', 'From the feed', startMs)}</tv>`);
    const feed = createServer((request, response) => {
      asked.push(`${request.url} ${request.headers.authorization}`);
      response.end(body);
    }).listen(0, '127.0.0.1');
    context.onTestFinished(() => feed.close().closeAllConnections());
    await once(feed, 'listening');
    const origin = `127.0.0.1:${feed.address().port}`;

    const { url: nats } = await startNats(context);
    const { client, cli, server, url } = await doorsOf(context, serve(context, 'gateway', nats));
    const { guide } = client;
    const refusal = await fetch(url('/xmltv.xml'));
    expect([refusal.status, await refusal.text()]).toEqual([503, expect.stringContaining('no epg service')]);
    const startEpg = async (count) => {
      const epg = serve(context, 'epg', nats, [
        '--xmltv',
        `http://me:secret@${origin}/g.gz?key=k`,
        '--guide-keep-minutes',
        '0',
      ]);
      await epg.until(
        'it runs',
        async () => (await client.getStatus()).services.filter(({ kind }) => kind === 'epg').length === count,
      );
      return epg;
    };
    const [oldest] = [await startEpg(1), await startEpg(2)];
    await client.importChannels(
      Buffer.from(
        `#EXTM3U\n#EXTINF:-1 tvg-id="one.example",One\nhttp://${origin}/1.ts\n#EXTINF:-1,Two\nhttp://${origin}/2.ts\n`,
      ),
    );
    const titles = async () => (await guide.events({ from: 0 })).map(({ title }) => title);
    await server.until('the feed is in', async () => (await titles()).length > 0);

    // A broken file, and one that wants an entity fetched, change nothing.
    const entity = `<!DOCTYPE tv SYSTEM "http://${origin}/dtd" [<!ENTITY x SYSTEM "http://${origin}/x">]>\n`;
    const broken = await cli(['guide', 'import', '-'], {
      input: `${entity}<tv>\n${programme('Two', 'Good', startMs)}${programme('Two', '&x;', startMs)}</tv>`,
    });
    expect([broken.status, broken.stderr]).toEqual([
      1,
      expect.stringMatching(/^zapbus: cannot import standard input: line 4: /),
    ]);
    body = '<tv>\n<programme';
    await guide.collect();
    const [source] = await server.until('the feed has failed', async () => {
      const { sources } = await guide.status();
      return sources[0].problem && sources;
    });
    expect(source).toMatchObject({
      location: `http://${origin}/g.gz`,
      eventCount: 1,
      problem: expect.stringMatching(/^line 2: /),
    });
    expect(await titles()).toEqual(['From the feed']);
    expect(asked).toEqual(Array(2).fill(`/g.gz?key=k Basic ${btoa('me:secret')}`));

    const endMs = Date.now() + 4000;
    const file = [
      programme('Two', 'Over', startMs - 3 * HOUR_MS),
      programme('Two', 'Ending', endMs - HOUR_MS),
      programme('Two', 'Bell\x07 &lt;b&gt;', startMs + 30 * HOUR_MS),
      programme('Three', 'Lost', startMs),
    ];
    const result = await guide.import(Buffer.from(`<tv>${file.join('')}</tv>`));
    expect(result).toMatchObject({ eventCount: 2, droppedCount: 1, unmatched: ['Three'] });
    await server.until('an event has expired', async () => (await titles()).length === 2);
    const { revision } = await guide.status();

    await oldest.stop('SIGKILL');
    await server.until(
      'the other answers the same',
      async () => (await guide.status()).revision === revision,
    );
    expect(await titles()).toEqual(['From the feed', 'Bell <b>']);
    expect(validate(context, await (await fetch(url('/xmltv.xml'))).text())).toBe('Validated ok.');
    expect(oldest.stderr).not.toMatch(/secret|key=k/);
  },
);
