// The NATS client joins all that it sends into one new buffer. This sends large messages from where they lie.
// It reaches into the client, as read-in-place.ts does.
import type { Socket } from 'node:net';
import type { NatsConnection } from 'nats';

/** Below this, the client's own way is as good. */
const LARGE_BYTES = 16 << 10;

interface Protocol {
  outbound: { buffers: Uint8Array[]; byteLength: number; reset(): void };
  transport: { socket?: Socket; isClosed: boolean };
  connected: boolean;
  infoReceived: boolean;
  flushPending(): void;
}

/** From now on, what is published on `nats` must never be changed: it is sent from where it lies. */
export function writeInPlace(nats: NatsConnection): void {
  const { protocol } = nats as unknown as { protocol: Protocol };
  const flushJoined = protocol.flushPending.bind(protocol);
  protocol.flushPending = () => {
    const { outbound, transport, connected, infoReceived } = protocol;
    const { socket } = transport;
    if (
      !connected ||
      !infoReceived ||
      transport.isClosed ||
      !socket?.writable ||
      outbound.byteLength < LARGE_BYTES
    ) {
      flushJoined();
      return;
    }
    socket.cork();
    for (const buffer of outbound.buffers) socket.write(buffer);
    outbound.reset();
    socket.uncork();
  };
}
