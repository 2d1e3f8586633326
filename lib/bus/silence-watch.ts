// Gives up a server of a cluster that has fallen silent, as one does whose machine or cable has failed. The
// client's own pings take 15 s to notice, and it then waits for a write that may never end. This reaches into
// the client, as read-in-place.ts does.
import type { Socket } from 'node:net';
import type { NatsConnection } from 'nats';
import type { Closeable } from '../runtime/lifetime.js';

const TICK_MS = 400;
/** Counted in our own ticks, so that a stall of this process is not held against the server. */
const SILENT_TICKS = 5;
/** A server that takes no connection within this time is passed over for the next. */
const DIAL_MS = 2000;

interface Protocol {
  connected: boolean;
  options: { timeout: number };
  servers: { next(): unknown; getCurrentServer(): unknown; selectServer(): unknown };
  transport: { socket?: Socket };
}

export function watchForSilence(nats: NatsConnection, gaveUp: () => void): Closeable {
  const { protocol } = nats as unknown as { protocol: Protocol };
  protocol.options.timeout = DIAL_MS;
  let bytesRead = 0;
  let silentTicks = 0;
  const timer = setInterval(() => {
    const { socket } = protocol.transport;
    silentTicks = protocol.connected && socket?.bytesRead === bytesRead ? silentTicks + 1 : 0;
    bytesRead = socket?.bytesRead ?? 0;
    if (silentTicks === 1) nats.flush().catch(() => undefined);
    if (silentTicks !== SILENT_TICKS) return;
    gaveUp();
    // After its first connection, the client would try that very server first.
    if (protocol.servers.next() === protocol.servers.getCurrentServer()) protocol.servers.selectServer();
    socket?.destroy();
  }, TICK_MS).unref();
  return { close: () => clearInterval(timer) };
}
