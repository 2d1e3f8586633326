// The page Recordings, in a real Chromium against a real `zapbus up`.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openPage, screenshots, seriousFindings, startBrowser } from '../support/browser.js';
import { up } from '../support/headend.js';
import { decoded } from '../support/hls.js';
import { failure, plays, videoOf } from '../support/player.js';
import { recorded, timerIn } from '../support/recorded.js';
import { scratch } from '../support/scratch.js';
import { sharedSetup } from '../support/shared-setup.js';
import { until } from '../support/until.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const SETTINGS = `
recording-commands:
  Say its name:
    run: [echo, '{title}']
    confirm: true
  Go wrong:
    run: ['false']
`;

const browser = sharedSetup(startBrowser);
const headend = sharedSetup(async (context) => {
  const config = join(scratch(context), 'zapbus.yaml');
  writeFileSync(config, SETTINGS);
  const args = ['--source', 'demo', '--config', config];
  const doors = await up(context, args);
  const startAgain = async () => {
    Object.assign(
      doors,
      await up(context, [...args, '--http-port', String(doors.httpPort)], { data: doors.data }),
    );
  };
  return Object.assign(doors, { startAgain });
});

const button = (page, name) => page.getByRole('button', { name, exact: true });
const link = (page, name) => page.getByRole('main').getByRole('link', { name });

async function open(context, path, options) {
  const doors = await headend(context);
  return { doors, ...(await openPage(context, await browser(context), doors.url(`/${path}`), options)) };
}

/** A finished recording of at least `lengthMs`. */
async function record(doors, name, lengthMs) {
  const { timer } = await doors.client.timers.record('Demo Fractals', { durationMs: 600_000, name });
  const get = () => doors.client.recordings.get(timer.recordingId);
  await until('it is long enough', async () => (await get()).durationMs >= lengthMs);
  await doors.client.timers.stop(timer.id);
  await timerIn(doors, timer.id, 'done');
  return get();
}

test(
  'what is recorded from the guide plays, goes on where it was left, and is cut',
  { tags: 'ci' },
  async (context) => {
    const { doors, page, errors } = await open(context, '#/recordings');
    const { recordings } = doors.client;
    await page.getByRole('heading', { name: 'No recordings yet' }).waitFor();
    await link(page, 'Open the guide').click();
    // The programme may end at any moment, and then the next one is taken.
    const id = await until('a programme of the guide is being recorded', async () => {
      await page
        .getByRole('row', { name: /Demo Fractals/ })
        .locator('.present:not(.gap)')
        .dispatchEvent('click');
      await button(page.getByRole('dialog'), 'Record')
        .click({ timeout: 15_000 })
        .finally(() => page.keyboard.press('Escape'));
      return until('it has begun', async () => (await recordings.list())[0]?.id);
    });

    await page.getByRole('navigation').getByRole('link', { name: 'Recordings' }).click();
    await link(page, /Recording.*Demo Fractals/).click();
    await plays(page);
    await until('it is long enough', async () => (await recordings.get(id)).durationMs > 10_000);
    await button(page, 'Stop recording').click();
    await button(page, 'Stop it').click();
    await page.getByText('Why it ended: it was stopped.').waitFor();
    // It lacks only what was on before the press.
    const { errorCount, gaps } = await recordings.get(id);
    expect([errorCount, gaps.filter(({ reason }) => reason !== 'it started late')]).toEqual([0, []]);

    await page.keyboard.press('c');
    await until('the index is there', () => button(page, 'Set mark').isEnabled());
    const keyframes = (await recordings.keyframes(id)).map(({ positionMs }) => positionMs);
    const marks = async () => (await recordings.get(id)).marks.map(({ positionMs }) => positionMs);
    const marksAre = (...numbers) =>
      expect.poll(marks, { timeout: 40_000 }).toEqual(numbers.map((each) => keyframes[each]));
    await button(page, 'One keyframe back').click();
    const bar = await page.locator('.recordings-bar').boundingBox();
    const { durationMs } = await recordings.get(id);
    const pointOf = (keyframe) => [bar.x + (bar.width * keyframes[keyframe]) / durationMs, bar.y + 20];
    for (const keyframe of [1, 3, 6, 8]) {
      await page.mouse.click(...pointOf(keyframe));
      await page.keyboard.press('0');
    }
    await marksAre(1, 3, 6, 8);
    await page.mouse.move(...pointOf(6));
    await page.mouse.down();
    await page.mouse.move(...pointOf(5), { steps: 3 });
    await page.mouse.up();
    await page.getByRole('slider', { name: 'End of part 2' }).press('ArrowLeft');
    await marksAre(1, 3, 5, 7);
    await screenshots(page, 'recording');
    expect(await seriousFindings(page)).toEqual([]);

    await button(page, 'Make the cut copy').click();
    await link(page, 'Play the cut copy').click();
    await page.getByRole('heading', { name: /^%/ }).waitFor();
    await plays(page);
    const [download] = await Promise.all([page.waitForEvent('download'), link(page, 'Download').click()]);
    const { video } = await decoded(context, readFileSync(await download.path()));
    const keptMs = keyframes[3] - keyframes[1] + keyframes[7] - keyframes[5];
    expect(Math.abs(video.times.length * 40 - keptMs)).toBeLessThan(500);

    await expect
      .poll(async () => (await recordings.get(id)).resumeMs, { timeout: 40_000 })
      .toBeCloseTo(keyframes[7], -2);
    await link(page, 'The original').click();
    await page.getByText(/^Going on from 0:\d\d/).waitFor();
    const first = await until('it shows', async () =>
      ((video) => video.frames && video)(await videoOf(page)),
    );
    expect(first.seconds).toBeGreaterThan(keyframes[7] / 1000 - 0.1);
    expect(errors).toEqual([]);
  },
);

test('a recording is renamed, moved, found, given to commands, binned and brought back', async (context) => {
  const { id, path } = await record(await headend(context), 'Plain', 1000);
  rmSync(join(path, 'index'));
  const { doors, page, errors } = await open(context, `#/recordings/${id}`, { colorScheme: 'dark' });
  await page.getByText('Damaged', { exact: true }).waitFor();
  await button(page, 'Make the index anew').click();
  await page.getByText('No errors and no gaps').waitFor();
  errors.length = 0;

  await button(page, 'Rename or move').click();
  await page.getByLabel('Title').fill(MARKUP);
  await page.getByLabel('Folder').fill('Films~<b>Old');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: MARKUP }).waitFor();
  await button(page, 'Say its name').click();
  await button(page, 'Run').click();
  await page.getByRole('region', { name: 'Say its name' }).getByText(MARKUP).waitFor();
  await button(page, 'Go wrong').click();
  expect(await page.getByRole('region', { name: 'Go wrong' }).getByRole('alert').innerText()).toMatch(
    /\b1\b/,
  );
  expect(await seriousFindings(page)).toEqual([]);

  await link(page, 'Back to the list').click();
  await link(page, 'All').click();
  await screenshots(page, 'recordings');
  await link(page, /^Films/).click();
  await link(page, /^<b>Old/).click();
  await button(page, `Delete ${MARKUP}`).click();
  await page.getByRole('heading', { name: 'This folder is empty' }).waitFor();
  await button(page, 'Bin').click();
  await button(page, `Restore ${MARKUP}`).click();
  await page.getByRole('heading', { name: 'The bin is empty' }).waitFor();

  await button(page, 'Folders').click();
  await page.getByRole('searchbox').fill('ONERROR');
  await link(page, `${MARKUP}`).filter({ hasText: 'Films / <b>Old' }).waitFor();
  expect(await page.locator('img[src=x]').count()).toBe(0);
  expect(await seriousFindings(page)).toEqual([]);
  await button(page, `Delete ${MARKUP}`).click();
  await button(page, 'Bin').click();
  await button(page, 'Empty the bin').click();
  await button(page, 'Remove').click();
  await page.getByRole('heading', { name: 'The bin is empty' }).waitFor();
  await until('its folder has gone', () => !recorded(doors.data, id));
  expect(errors).toEqual([]);

  await page.goto(doors.url(`/#/recordings/${id}`));
  await page.getByRole('heading', { name: 'There is no such recording' }).waitFor();
});

test('a watcher plays and downloads, is offered no changes, and outlasts a restart', async (context) => {
  const doors = await headend(context);
  const { id } = await record(doors, 'For all', 3000);
  const { secret } = await doors.client.createToken('guest');
  const { page } = await open(context, `#/recordings/${id}`, {
    extraHTTPHeaders: { Authorization: `Bearer ${secret}` },
  });
  await link(page, 'Download').waitFor();
  expect(await page.getByRole('button', { name: /Cut|Rename|Delete|index/ }).count()).toBe(0);
  await button(page, 'Play again').waitFor();

  await doors.server.stop();
  await page.keyboard.press('o');
  await button(page, '720p').click();
  await page.keyboard.press('Escape');
  await failure(page, 'The server is away');
  await button(page, 'From the start').click();
  await doors.startAgain();
  await until('it has played to its end again', async () => (await videoOf(page)).frames > 60);
  await link(page, 'Back to the list').click();
  await link(page, /For all/).waitFor();
  expect(await page.getByRole('button', { name: /Delete/ }).count()).toBe(0);
  expect((await doors.client.recordings.get(id)).resumeMs).toBeUndefined();
});

test('marks are set where the bar is pressed, though the player has yet to learn how long the recording is', async (context) => {
  const { doors, page } = await open(context, '#/recordings');
  const { id, durationMs } = await record(doors, 'Slow to load', 5000);
  const { positionMs } = (await doors.client.recordings.keyframes(id))[3];
  await page.route(/\.m3u8/, () => undefined);
  await page.goto(doors.url(`/#/recordings/${id}`));
  await button(page, 'Cut').click();
  await until('the index is there', () => button(page, 'Set mark').isEnabled());
  const bar = page.locator('.recordings-bar');
  const { width } = await bar.boundingBox();
  await bar.click({ position: { x: (width * positionMs) / durationMs, y: 20 } });
  await page.keyboard.press('0');
  const mark = await until('there is a mark', async () => (await doors.client.recordings.get(id)).marks[0]);
  expect(mark.positionMs).toBe(positionMs);
  await doors.client.recordings.delete(id);
});
