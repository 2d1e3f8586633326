// For the tests of the guide and timers pages. The server has one tuner for two multiplexes, 1,000
// channels and a made-up guide. All that is recorded lies tomorrow, so the time of day does not matter.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { openPage, screenshots, seriousFindings, startBrowser } from './browser.js';
import { up } from './headend.js';
import { projectRoot } from './needs.js';
import { scratch } from './scratch.js';
import { sharedSetup } from './shared-setup.js';
import { until } from './until.js';

const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
export const HOSTILE = '<img src=x onerror=alert(1)><b>Bold</b> & "so"';
export const FILLERS = [
  'The Long Coast',
  'Kitchen Table',
  'World Report',
  'Night Train to Trieste',
  'Small Wonders',
];
const STARTED_MS = Date.now();
export const TOMORROW_MS = (Math.floor(STARTED_MS / DAY_MS) + 1) * DAY_MS;
export const EVENING_MS = TOMORROW_MS + 20 * HOUR_MS;

const escaped = (text) => text.replace(/[<>&"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const stamp = (atMs) => `${new Date(atMs).toISOString().replace(/\D/g, '').slice(0, 14)} +0000`;

export function programme({ id }, startMs, minutes, title, more = '') {
  const times = `start="${stamp(startMs)}" stop="${stamp(startMs + minutes * MINUTE_MS)}"`;
  return `<programme channel="${id}.zapbus" ${times}><title>${escaped(title)}</title>${more}</programme>`;
}

export const xmltv = (programmes) => Buffer.from(`<tv>${programmes.join('\n')}</tv>`);

function guideOf(channels) {
  const [news, sport, fractals, life] = channels;
  const episode = (name) =>
    `<sub-title>${name}</sub-title><desc>Éloïse follows the night sky from a hill above the harbour: ${name}.</desc>
     <credits><director>Éloïse Marchand</director></credits><category>Science</category>`;
  const hostile = escaped(HOSTILE);
  const programmes = [
    programme(news, EVENING_MS, 60, 'Moon Watch', episode('The Far Side')),
    programme(news, EVENING_MS + HOUR_MS, 60, 'Late Edition'),
    programme(news, EVENING_MS + 2 * HOUR_MS, 60, 'Moon Watch', episode('Tides')),
    programme(news, EVENING_MS + DAY_MS, 60, 'Moon Watch', episode('The Far Side')),
    programme(sport, EVENING_MS, 90, HOSTILE, `<sub-title>${hostile}</sub-title><desc>${hostile}</desc>`),
    programme(fractals, EVENING_MS + 30 * MINUTE_MS, 90, 'Cup Final'),
    ...Array.from({ length: 30 }, (_, at) => programme(life, EVENING_MS + at * MINUTE_MS, 1, `Clip ${at}`)),
  ];
  const firstMs = (Math.floor(STARTED_MS / HOUR_MS) - 1) * HOUR_MS;
  for (const [row, channel] of channels.entries()) {
    if (row >= 24 && row < 976) continue;
    for (let atMs = firstMs, count = row; atMs < firstMs + 7 * HOUR_MS; count++) {
      const minutes = [30, 60, 45, 15, 105, 50, 25][(count * 3 + row) % 7];
      programmes.push(programme(channel, atMs, minutes, row === 999 ? 'The Last Row' : FILLERS[count % 5]));
      atMs += minutes * MINUTE_MS;
    }
  }
  return xmltv(programmes);
}

async function startServer(context) {
  const folder = scratch(context);
  for (const name of ['1-news-sport', '2-fractals-life'])
    copyFileSync(join(projectRoot, `services/tuner/demo/${name}.mpegts`), join(folder, `${name}.ts`));
  const [doors, browser] = await Promise.all([
    up(context, ['--source', `virtual:${folder}`, '--guide-interval-minutes', '0']),
    startBrowser(context),
  ]);
  await until(
    'the broadcast has the first numbers',
    async () => (await doors.client.listChannels()).length === 4,
  );
  const entries = Array.from({ length: 996 }, (_, at) => {
    const name = at === 0 ? '<i>Slanted</i> TV' : `Station ${at + 5}`;
    return `#EXTINF:-1 tvg-chno="${at + 5}" group-title="${at < 986 ? 'Regional' : 'Abroad'}",${name}\n${doors.url(`/none/${at}`)}`;
  });
  await doors.client.importChannels(Buffer.from(['#EXTM3U', ...entries].join('\n')));
  const channels = await until('all channels are listed', async () => {
    const listed = await doors.client.listChannels();
    return listed.length === 1000 && listed;
  });
  await doors.client.guide.import(guideOf(channels));
  return { ...doors, browser, channels };
}

/** A page on a server with no timers, whose clock says that it is the day on which the guide was made. */
async function visit({ url, browser, client, channels }, context, path, options) {
  for (const { id } of await client.timers.listRules()) await client.timers.deleteRule(id);
  for (const { id } of await client.timers.list()) await client.timers.delete(id);
  const { page, errors } = await openPage(context, browser, 'about:blank', { timezoneId: 'UTC', ...options });
  await page.clock.setFixedTime(STARTED_MS);
  const asked = [];
  page.on(
    'request',
    (request) => request.url().endsWith('/ListGuideEvents') && asked.push(request.postDataJSON()),
  );
  await page.goto(url(`/#/${path}`));
  return {
    ...{ page, errors, client, channels, asked },
    dialog: page.getByRole('dialog').last(),
    cell: (title) => page.getByRole('gridcell').filter({ hasText: title }),
    press: (name, within = page) => within.getByRole('button', { name, exact: true }).click(),
    async look(name) {
      await screenshots(page, name);
      expect(await seriousFindings(page)).toEqual([]);
    },
  };
}

/** Gives the tests of a file their way to open a page, all on one server. */
export function guidePages() {
  const server = sharedSetup(startServer);
  return async (context, path, options) => visit(await server(context), context, path, options);
}

export async function toTomorrowEvening({ press }) {
  await press('Tomorrow');
  await press('Prime time');
}
