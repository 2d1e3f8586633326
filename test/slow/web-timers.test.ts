// The timers page, and the timers’ marks in the guide, in Chromium.
import { expect, test } from 'vitest';
import { screenshots } from '../support/browser.js';
import {
  DAY_MS,
  EVENING_MS,
  HOUR_MS,
  programme,
  TOMORROW_MS,
  toTomorrowEvening,
  guidePages,
  xmltv,
} from '../support/guide-pages.js';
import { until } from '../support/until.js';

const visit = guidePages();

test('marks follow the timers, and a conflict is explained and settled', async (context) => {
  const visitor = await visit(context, 'guide');
  const { page, errors, client, channels, cell, dialog, press, look } = visitor;
  const mark = (title, name) => cell(title).first().getByRole('img', { name });
  await toTomorrowEvening(visitor);
  await cell('Moon Watch').first().click();
  await press('Record', dialog);
  await dialog.getByText('A timer is set').waitFor();
  await press('Close');
  expect(await mark('Moon Watch', 'records all').textContent()).toBe('T');
  expect(await mark('Late Edition', 'records part').textContent()).toBe('t');

  await cell('Cup Final').click();
  await press('Record', dialog);
  const lost = 'this timer will not record, because every tuner that could is taken by “Moon Watch” on';
  await dialog.getByText(`Tomorrow 20:28–21:10: ${lost} ${channels[0].name}.`).waitFor();
  await look('details-conflict');
  await press('Prefer this one');
  await dialog.getByText(/“Moon Watch” on .* will not record, .* taken by this timer/).waitFor();
  await press('Close');
  await mark('Moon Watch', 'lacks a tuner').waitFor();

  // What others change shows by itself.
  const weekly = { weekdays: [1, 2, 3, 4, 5, 6, 7], startMinute: 1200, stopMinute: 1290, timeZone: 'UTC' };
  const firstDay = new Date(TOMORROW_MS).toISOString().slice(0, 10);
  await client.timers.create({ channel: channels[1].id, weekly: { ...weekly, firstDay } });
  await mark('Bold', 'records all').waitFor();
  await client.guide.import(xmltv([programme(channels[5], EVENING_MS, 60, 'Added Later')]));
  await cell('Added Later').waitFor();
  await screenshots(page, 'marks');

  await page.getByRole('link', { name: 'Timers' }).click();
  const row = (text) => page.getByRole('listitem').filter({ has: page.getByRole('heading', { name: text }) });
  await row('Moon Watch').getByText('taken by “Cup Final”').waitFor();
  await look('timers');
  await page.emulateMedia({ colorScheme: 'dark' });
  await row('Cup Final').getByRole('switch').click();
  await row('Cup Final').getByText('Off', { exact: true }).waitFor();
  await until('no conflict is left', async () => (await page.getByRole('alert').count()) === 0);
  await screenshots(page, 'timers-dark');
  expect(errors).toEqual([]);
});

test('timers by the clock are made in the browser’s zone, refused in words, edited and stopped', async (context) => {
  const { page, errors, client, channels, dialog, press, look } = await visit(context, 'timers', {
    timezoneId: 'Asia/Tokyo',
  });
  const fill = async (values) => {
    for (const [label, value] of Object.entries(values))
      await dialog.getByLabel(label, { exact: true }).fill(value);
  };
  const day = new Date(TOMORROW_MS + DAY_MS).toISOString().slice(0, 10);
  await page.getByText('Nothing is planned').waitFor();
  await screenshots(page, 'timers-empty');
  await press('New timer');
  await fill({ Day: '2020-01-01', Start: '23:30', End: '00:30' });
  await press('Save');
  await dialog.getByRole('alert').getByText('The timer is in the past').waitFor();
  await fill({ Day: day });
  await press('Save');
  await page.getByRole('heading', { name: channels[0].name }).waitFor();
  const startAtMs = Date.parse(`${day}T23:30+09:00`);
  expect(await client.timers.list()).toMatchObject([
    { single: { startAtMs, stopAtMs: startAtMs + HOUR_MS } },
  ]);

  await press('New timer');
  await dialog.getByLabel('Channel').selectOption(channels[2].id);
  await press('Every week');
  await fill({ 'First day': day, Start: '23:45', End: '23:55' });
  for (const name of ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'])
    if (await dialog.getByRole('button', { name, pressed: false }).count()) await press(name);
  await dialog.getByText('this timer will not record').waitFor();
  await press('Sat');
  await press('Sun');
  await dialog.getByText('More options').click();
  await fill({ 'Name of the recording': 'Shows~Nightcap', Priority: '60', 'Minutes after': '1.5' });
  await look('timer-form');
  await press('Save');
  await page.getByText('Weekdays 23:45–23:55').waitFor();
  await press('Edit Shows › Nightcap');
  await fill({ End: '23:59' });
  await press('Save');
  await page.getByText('Weekdays 23:45–23:59').waitFor();
  expect((await client.timers.list()).find(({ weekly }) => weekly)).toMatchObject({
    ...{ channelId: channels[2].id, priority: 60, marginAfterSeconds: 90 },
    weekly: { weekdays: [1, 2, 3, 4, 5], stopMinute: 1439, timeZone: 'Asia/Tokyo' },
  });

  await client.timers.record(channels[1].id, { durationMs: HOUR_MS });
  await page.getByText('Recording', { exact: true }).waitFor();
  await screenshots(page, 'timers-running');
  await press('Stop');
  await page.getByRole('button', { name: 'Past (1)' }).waitFor();
  // The browser logs each refusal.
  expect(errors.filter((each) => !/status of 400.*CreateTimer/.test(each))).toEqual([]);
});
