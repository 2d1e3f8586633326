// The guide page, in Chromium.
import { expect, test } from 'vitest';
import { PHONE, screenshots } from '../support/browser.js';
import { FILLERS, HOSTILE, HOUR_MS, toTomorrowEvening, guidePages } from '../support/guide-pages.js';
import { until } from '../support/until.js';

const visit = guidePages();

const cursorOn = (page, text) => page.locator('.guide-grid .cursor').filter({ hasText: text }).waitFor();

test('the grid reads and renders only what is in view of 1,000 channels', async (context) => {
  const { page, errors, channels, asked, cell, look } = await visit(context, 'guide');
  await cell(FILLERS[0]).first().waitFor();
  const grid = page.getByRole('grid');
  expect(await grid.getAttribute('aria-rowcount')).toBe('1000');
  const [line, present] = await Promise.all(
    ['.guide-now', '.guide-cell.present'].map((each) => page.locator(each).first().boundingBox()),
  );
  expect(line.x + 2).toBeGreaterThanOrEqual(present.x);
  expect(line.x).toBeLessThanOrEqual(present.x + present.width);
  await look('guide');

  await grid.evaluate((element) => (element.scrollTop = element.scrollHeight));
  await cell('The Last Row').first().waitFor();
  expect(await page.getByRole('row').count()).toBeLessThan(30);
  expect(await grid.locator('*').count()).toBeLessThan(2000);
  for (const request of asked) {
    expect(request.channels.length).toBeLessThan(30);
    expect(request.channels).not.toContain(channels[500].id);
    expect(request.toMs - request.fromMs).toBeLessThanOrEqual(12 * HOUR_MS);
  }

  await page.getByLabel('Group').selectOption('Abroad');
  await until('only the group is shown', async () => (await page.getByRole('row').count()) === 10);
  await page.getByRole('rowheader', { name: 'Station 1000' }).click();
  await page.getByRole('list', { name: 'Schedule' }).getByText('The Last Row').first().waitFor();
  expect(await page.getByRole('main').getByRole('link', { name: 'Watch' }).getAttribute('href')).toBe(
    `#/watch/${channels[999].id}`,
  );
  expect(errors).toEqual([]);
});

test('keys alone find a programme, record it and leave the grid', async (context) => {
  const visitor = await visit(context, 'guide', { colorScheme: 'dark' });
  const { page, errors, client, cell, dialog, look } = visitor;
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await cell(FILLERS[0]).first().waitFor();
  await keys('ArrowDown', 'ArrowDown');
  await until('the grid has the focus', async () => {
    await keys('ArrowDown');
    return page.locator('.guide-grid:focus').count();
  });
  await keys('9', 'PageDown', 'Home');
  await page.locator('.cursor.present').waitFor();
  await look('guide-dark');
  await keys('ArrowLeft', 'ArrowLeft');
  await page.locator('nav a:focus').waitFor();

  await toTomorrowEvening(visitor);
  await page.getByRole('grid').focus();
  await keys('1');
  await cursorOn(page, 'Moon Watch');
  await keys('ArrowRight');
  await cursorOn(page, 'Late Edition');
  await keys('r');
  await cell('Late Edition').getByText('T', { exact: true }).waitFor();
  await keys('ArrowLeft', 'Enter');
  await dialog.getByText('Éloïse Marchand').waitFor();
  await keys('Enter');
  await dialog.getByText('A timer is set').waitFor();
  await look('details-dark');
  await keys('Escape', 'Escape');
  await page.locator('button:focus', { hasText: 'Now' }).waitFor();
  expect((await client.timers.list()).map(({ event }) => event.title)).toEqual([
    'Moon Watch',
    'Late Edition',
  ]);
  expect(errors).toEqual([]);
});

test('a search leads to details, reruns and a series, on a phone', async (context) => {
  const { page, errors, client, dialog, press, look } = await visit(context, 'guide', { viewport: PHONE });
  await page.getByRole('searchbox').fill('nothing like it');
  await page.getByText('Nothing ahead matches').waitFor();
  await page.getByRole('searchbox').fill('eloise harb');
  const found = page.getByRole('list', { name: 'Found' }).getByRole('button');
  await found.first().waitFor();
  expect(await found.count()).toBe(3);
  await found.first().click();
  const reruns = dialog.getByRole('list', { name: 'Other showings' }).getByRole('button');
  expect(await reruns.textContent()).toContain('The Far Side');
  await press('Record series');
  await dialog.getByText('A timer is set').waitFor();
  await screenshots(page, 'details');
  expect((await client.timers.list()).map(({ event }) => event.summary)).toEqual(['The Far Side', 'Tides']);
  await press('Close');
  await look('search');

  await found.first().click();
  await dialog.getByRole('link', { name: 'In your series' }).click();
  await page.getByText('2 ahead').waitFor();
  await screenshots(page, 'series');
  await press('Edit Moon Watch');
  await dialog.getByLabel('Also episodes').check();
  await dialog.getByLabel('Only on certain').check();
  await look('series-form');
  await press('Save');
  await page.getByText('3 ahead').waitFor();
  await press('Delete Moon Watch');
  await press('Delete', dialog);
  await page.getByText('No series yet').waitFor();
  expect(await client.timers.list()).toEqual([]);
  expect(errors).toEqual([]);
});

test('markup stays text, and programmes too short for a cell open as a list', async (context) => {
  const visitor = await visit(context, 'guide');
  const { page, errors, cell, dialog, press } = visitor;
  const isInert = async () =>
    expect(await page.locator('main :is(img, i), main :text-is("Bold")').count()).toBe(0);
  await toTomorrowEvening(visitor);
  await page.getByRole('rowheader', { name: '<i>Slanted</i> TV' }).waitFor();
  await cell('30 short programmes').click();
  await page.getByRole('button', { name: 'Clip 29' }).waitFor();
  await page.goBack();
  await cell(HOSTILE).click();
  await dialog.locator('.guide-description').getByText(HOSTILE).waitFor();
  await press('Record', dialog);
  await page.getByText(`“${HOSTILE}” will be recorded`).waitFor();
  await isInert();
  await press('Close');
  await page.getByRole('link', { name: 'Timers' }).click();
  await press(`Delete ${HOSTILE}`);
  await isInert();
  await press('Delete', dialog);
  await page.getByText('Nothing is planned').waitFor();
  expect(errors).toEqual([]);
});

test('the guide says why it cannot be read, and comes back by itself', async (context) => {
  const visitor = await visit(context, 'guide');
  const { page, client, cell, press } = visitor;
  await cell(FILLERS[0]).first().waitFor();
  await page.route('**/*/ListGuideEvents', (route) => route.abort());
  await toTomorrowEvening(visitor);
  await page.getByRole('alert').getByText('The server does not answer').waitFor();
  await page.unrouteAll();
  await cell('Cup Final').waitFor();
  expect(await page.getByRole('alert').count()).toBe(0);

  await client.guide.pause();
  await page.reload();
  await page.getByText('Collecting the guide is paused').waitFor();
  await press('Collect now');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  expect((await client.guide.status()).paused).toBe(false);
});
