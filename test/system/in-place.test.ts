import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { batchHeaders } from '../../lib/bus/batch.js';
import { Bus } from '../../lib/bus/bus.js';
import { LOOKAHEAD_BYTES } from '../../lib/bus/read-in-place.js';
import { startNats } from '../support/headend.js';
import { until } from '../support/until.js';

test('messages of any size cross the media connection whole, each large one in a buffer of its own size', async (context) => {
  const { url } = await startNats(context);
  const bus = await Bus.connect({ nats: url }, pino({ level: 'silent' }), new AbortController().signal);
  context.onTestFinished(() => bus.close());
  const received = [];
  bus.media.subscribe('test', ({ data }) => received.push(data));

  const sizes = fc.sample(fc.oneof(fc.nat(200), fc.nat(70_000), fc.nat(900_000)), 60);
  const sent = [...sizes, 500_000].map((size) => randomBytes(size));
  sent.forEach((packets, sequence) => {
    const headers =
      sequence % 3 ? batchHeaders(1, { sequence: 7 ** (sequence % 9), timeMs: 0, packets }) : undefined;
    bus.media.publish('test', packets, { headers });
  });
  await until('all have come', () => received.length === sent.length);

  expect(received.filter((data, index) => !sent[index].equals(data))).toEqual([]);
  for (const data of received.filter(({ length }) => length > 70_000)) {
    expect(data.buffer.byteLength - data.length).toBeLessThan(200 + LOOKAHEAD_BYTES);
  }
});

test('messages stay whole however the network cuts them, also after a connection has broken within one', async (context) => {
  const server = new URL((await startNats(context)).url);
  const cuts = fc.sample(fc.oneof(fc.nat(3), fc.nat(600), fc.nat(9000)), 500).map((size) => size + 1);
  let breakInBytes = Infinity;
  const relay = createServer({ noDelay: true }, async (near) => {
    const far = connect(Number(server.port), server.hostname);
    near.on('error', () => undefined).pipe(far);
    try {
      for await (const bytes of far) {
        for (let at = 0; at < bytes.length; await setImmediate()) {
          cuts.push(cuts.shift());
          near.write(bytes.subarray(at, (at += cuts[0])));
          if ((breakInBytes -= cuts[0]) > 0) continue;
          breakInBytes = Infinity;
          return;
        }
      }
    } catch {
      // The server has been stopped.
    } finally {
      near.destroy();
    }
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  context.onTestFinished(() => void relay.close());
  const nats = Object.assign(new URL(server), { port: relay.address().port }).href;
  const bus = await Bus.connect({ nats }, pino({ level: 'silent' }), new AbortController().signal);
  context.onTestFinished(() => bus.close());
  const received = [];
  bus.media.subscribe('test.*', (message) => received.push(message));

  async function exchange() {
    const sizes = fc.sample(fc.oneof(fc.nat(20), fc.integer({ min: 4000, max: 4200 }), fc.nat(40_000)), 150);
    const sent = sizes.map((size, index) => [`test.${index}`, randomBytes(size)]);
    for (const [subject, bytes] of sent) bus.media.publish(subject, bytes);
    await until('all have come', () => received.length === sent.length);
    const got = received
      .splice(0)
      .map(({ subject, data }) => [subject, Buffer.from(data).toString('base64')]);
    expect(got).toEqual(sent.map(([subject, bytes]) => [subject, bytes.toString('base64')]));
  }
  await exchange();
  breakInBytes = 300_000;
  bus.media.publish('test.lost', randomBytes(900_000));
  await once(bus.media, 'up');
  await exchange();
});
