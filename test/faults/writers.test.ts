// Stored state on a cluster whose servers all take writes at once.
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Bus } from '../../lib/bus/bus.js';
import { SnapshotStore } from '../../lib/bus/snapshot-store.js';
import { BUCKETS } from '../../lib/bus/streams.js';
import { until } from '../support/until.js';
import { natsCluster, PATIENCE_MS } from './cluster.js';

test('of writers that change a value at the same moment, each change is kept once', async (context) => {
  const cluster = await natsCluster(context);
  await cluster.start();
  const stores = [];
  for (const node of cluster.nodes) {
    const nats = `127.0.0.1:${await cluster.reach(node.machine.address, 4222)}`;
    const bus = await Bus.connect({ nats }, pino({ level: 'silent' }), new AbortController().signal);
    context.onTestFinished(() => bus.close());
    stores.push(new SnapshotStore(bus, BUCKETS.channels));
    await until('the store answers', () => stores.at(-1).read(), PATIENCE_MS);
  }
  await cluster.whole();

  async function append(store, word) {
    for (;;) {
      const base = await store.read();
      if (await store.replace(base, Buffer.concat([base.bytes, Buffer.from(`${word} `)]))) return word;
    }
  }
  const words = [];
  for (let round = 0; round < 40; round++)
    words.push(...(await Promise.all(stores.map((store, at) => append(store, `${round}.${at}`)))));
  expect(
    String((await stores[0].read()).bytes)
      .trim()
      .split(' ')
      .sort(),
  ).toEqual(words.sort());
});
