// What users' files and clients' requests can hold.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readVdrChannel } from '../../lib/channels/formats/vdr.js';
import { ListError } from '../../lib/channels/list-error.js';
import { readList } from '../../lib/channels/read-list.js';
import { writeList } from '../../lib/channels/write-list.js';
import { EpgDataReader } from '../../lib/guide/epg-data.js';
import { XmltvReader } from '../../lib/guide/xmltv-reader.js';
import { PlainError } from '../../lib/runtime/errors.js';
import { readQuery } from '../../lib/satip/read-query.js';
import { parseReport } from '../../lib/satip/report.js';
import { RtspParser } from '../../lib/satip/rtsp-parser.js';
import { parseTimerLine, readTimersConf } from '../../lib/timers/timers-conf.js';
import { LineSplitter, parseRequest } from '../../services/gateway/svdrp/request.js';
import { parseInfo, parseMarks, parseResume } from '../../services/recorder/archive/vdr-text.js';
import { needShared } from '../support/needs.js';
import { SAMPLES } from '../unit/channels/samples.js';
import { fuzz } from './mutate.js';

const READING = { timeZone: 'Europe/Berlin', nowMs: 1.8e12 };
const CHANNEL =
  'One,1;Net:11836:HC34M2S0:S19.2E:27500:101=2:102=deu@3;106=deu@106:104;105=deu:0:28106:1:1101:0';
const TIMERS = [
  '1:10:-T-----@2026-03-03:2058:2150:50:5:Films~One:aux',
  '5:S19.2E-1-1101-28106:2026-03-29:0230:0100:99:99:x:',
];
const EVENT =
  'C S19.2E-1-1-1 One\nE 1 1800000000 600 4E 1\nT Title\nS Short\nD a|b\nG 10 20\nR 12\nX 1 03 deu 16:9\nV 1800000000\ne\nc\n';
const XMLTV = `<?xml version="1.0"?><tv><channel id="a"><display-name>One</display-name></channel>
<programme start="20270101200000 +0100" stop="20270101210000 +0100" channel="a"><title lang="de">T &amp; &#233;</title>
<desc><![CDATA[x]]></desc><category>Movie</category><episode-num system="xmltv_ns">0.1/2.</episode-num>
<rating><value>12</value></rating></programme></tv>`;
const QUERY = 'src=1&freq=11836&pol=h&msys=dvbs2&mtype=8psk&sr=27500&fec=34&pids=0,16,101&addpids=5';
const REPORT = 'ver=1.0;src=1;tuner=1,240,1,7,12402,v,dvbs,,,,27500,34;pids=0,16,56';

test('channel lists', async (context) => {
  const lists = ['tzap-athens', 'vdr-astra'].map((name) =>
    readFileSync(needShared(context, `channel-lists/${name}.conf`)).subarray(0, 1500),
  );
  const json = writeList(readList(lists[1]), 'json').text;
  const count = await fuzz(
    context,
    [...lists, ...Object.values(SAMPLES), json],
    [ListError],
    (bytes, below) => writeList(readList(bytes), ['vdr', 'dvbv5', 'm3u', 'json'][below(4)]),
  );
  expect(count).toBeGreaterThan(0);
});

test('guide files, timers and recordings', async (context) => {
  const sink = { channel: () => undefined, event: () => undefined, skipped: () => undefined };
  const samples = [
    XMLTV,
    EVENT,
    TIMERS.join('\n'),
    `${EVENT}F 25\nP 50\nL 99\n@ x`,
    '0:01:02.03 cut\n',
    'I 100\n',
  ];
  const count = await fuzz(context, samples, [PlainError, ListError], (bytes, below, attempt) => {
    const [text, cut] = [bytes.toString(), below(bytes.length + 1)];
    for (const reader of [new XmltvReader(sink, ['deu']), new EpgDataReader(sink)])
      attempt(() => [reader.write(text.slice(0, cut)), reader.write(text.slice(cut)), reader.end()]);
    for (const parse of [parseInfo, parseMarks, parseResume]) attempt(() => parse(text, 25));
    readTimersConf(bytes, READING);
  });
  expect(count).toBeGreaterThan(0);
});

test('RTSP', async (context) => {
  const samples = [
    `SETUP rtsp://h:554/?${QUERY} RTSP/1.0\r\nCSeq: 1\r\nTransport: RTP/AVP;unicast;client_port=1400-1401\r\n\r\n`,
    `RTSP/1.0 200 OK\r\nCSeq: 2\r\nContent-Length: ${REPORT.length}\r\n\r\n${REPORT}$\0\0\x04abcd`,
    QUERY,
    'freq=474.5&bw=8&msys=dvbt2&tmode=8k&gi=14&plp=0&pids=all',
  ];
  const count = await fuzz(context, samples, [PlainError], (bytes, below, attempt) => {
    parseReport(bytes.toString());
    attempt(() => readQuery(bytes.toString()));
    const [parser, cut] = [new RtspParser(below(2) ? 'reply' : 'request'), below(bytes.length + 1)];
    for (const part of [bytes.subarray(0, cut), bytes.subarray(cut)]) parser.push(part);
  });
  expect(count).toBeGreaterThan(0);
});

test('SVDRP', async (context) => {
  const samples = [`NEWC ${CHANNEL}\r\nLSTC :groups\r\n`, ...TIMERS.map((line) => `NEWT ${line}\nQUIT\n`)];
  const count = await fuzz(context, samples, [PlainError, ListError], (bytes, _below, attempt) => {
    // An input can be one short line a quarter of a million times over, and these parsers keep no state.
    for (const line of new Set(new LineSplitter().push(bytes))) {
      const { option } = parseRequest(line);
      attempt(() => readVdrChannel(option));
      attempt(() => parseTimerLine(option, READING));
    }
  });
  expect(count).toBeGreaterThan(0);
});
