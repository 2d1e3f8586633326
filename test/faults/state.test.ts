// Stored state on a cluster whose servers all restart.
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Bus } from '../../lib/bus/bus.js';
import { SnapshotStore } from '../../lib/bus/snapshot-store.js';
import { BUCKETS } from '../../lib/bus/streams.js';
import { until } from '../support/until.js';
import { natsCluster, PATIENCE_MS } from './cluster.js';

const STREAM = 'KV_zapbus-channels';

test('a value that has replaced another stays on each server through restarts', async (context) => {
  const cluster = await natsCluster(context);
  await cluster.start();
  const nats = `127.0.0.1:${await cluster.reach(cluster.nodes[0].machine.address, 4222)}`;
  async function using(work) {
    const bus = await Bus.connect({ nats }, pino({ level: 'silent' }), new AbortController().signal);
    const store = new SnapshotStore(bus, BUCKETS.channels);
    return until('the store answers', () => work(store), PATIENCE_MS).finally(() => bus.close());
  }
  for (const text of ['first', 'second'])
    await using(async (store) => store.replace(await store.read(), Buffer.from(text)));
  await cluster.whole();

  // A server replays an entry of its log only once another has followed it, as an election's does.
  for (const node of [...cluster.nodes, ...cluster.nodes]) {
    await node.kill();
    await until(
      'the others have a leader',
      async () => (await cluster.streams()).get(STREAM).leader,
      PATIENCE_MS,
    );
    await node.start();
    await cluster.whole();
    const { messages } = await node.report('/jsz');
    expect(messages, `the head, the chunk and the fence on ${node.name}`).toBeGreaterThan(2);
  }
  expect(String((await using((store) => store.read())).bytes)).toBe('second');
});
