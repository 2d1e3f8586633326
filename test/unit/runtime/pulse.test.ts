import { expect, test } from 'vitest';
import { every } from '../../../lib/runtime/pulse.js';
import { until } from '../../support/until.js';

test('chores share their beats, and one that another closes does not run again', async () => {
  const runs = [];
  const quick = every(1000, () => runs.push('quick'));
  const slow = every(2000, () => {
    runs.push('slow');
    for (const chore of [victim, victim, slow, quick]) chore.close();
  });
  const victim = every(2000, () => runs.push('victim'));
  await until('the slow one has run', () => runs.includes('slow'));
  expect(runs.join()).toMatch(/^(quick,){1,2}slow$/);
});
