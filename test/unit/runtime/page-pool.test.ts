import { expect, test } from 'vitest';
import { PagePool } from '../../../lib/runtime/page-pool.js';

test('pages that are needed again and again are kept, and the others go', () => {
  const pool = new PagePool();
  const seen = new Set();
  function newAmong(count) {
    const pages = Array.from({ length: count }, () => pool.take());
    const before = seen.size;
    for (const page of pages) pool.giveBack(page);
    for (const page of pages) seen.add(page);
    pool.trim();
    return seen.size - before;
  }
  expect([1000, 1000, 1000].map(newAmong)).toEqual([1000, 0, 0]);
  expect([100, 100].map(newAmong)).toEqual([0, 0]);
  expect(newAmong(1000)).toBeGreaterThan(800);
});
