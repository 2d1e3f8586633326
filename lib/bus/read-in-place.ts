// The NATS client reads 64 kB at a time into new buffers, and collects a large message in another that it doubles
// as pieces come. For video that is most of the process's garbage. Here the kernel writes a message straight to its
// final place; under TLS it is copied there once. This reaches into the client, so package.json pins the version and
// a test holds the two together.
import { createConnection, type Socket } from 'node:net';
import type { ConnectionOptions, NatsConnection } from 'nats';
import { Parser as NatsParser } from 'nats/lib/nats-base-client/parser.js';
import { NodeTransport } from 'nats/lib/src/node_transport.js';

/** A message of this size gets a buffer of its own. No more is read while the next message's size is unknown. */
const LARGE_BYTES = 4 << 10;
/** Room after a message for the line that announces the next, which then needs no read of its own. */
export const LOOKAHEAD_BYTES = 512;

interface Collector {
  length: number;
  bytes(options: { copy: boolean }): Uint8Array;
}

interface Parser {
  msgBuf?: Collector;
  ma: { size: number };
  parse: (this: Parser, bytes: Uint8Array) => void;
}

interface Protocol {
  parser: Parser;
  transport: Transport;
  connected: boolean;
}

interface Transport {
  options: Options;
  dial: (this: Transport, server: { hostname: string; port: number }) => Promise<Socket>;
}

/** The client hands its options to each transport that it makes, with those that it does not know. */
interface Options extends ConnectionOptions {
  readerOfMedia?: () => Protocol | undefined;
}

class Assembly implements Collector {
  length = 0;
  readonly #bytes: Uint8Array;

  constructor(size: number) {
    this.#bytes = new Uint8Array(Buffer.allocUnsafeSlow(size + LOOKAHEAD_BYTES).buffer);
  }

  /** Where the next bytes belong. */
  get room(): Uint8Array {
    return this.#bytes.subarray(this.length);
  }

  write(piece: Uint8Array): void {
    if (piece.buffer !== this.#bytes.buffer) this.#bytes.set(piece, this.length);
    this.length += piece.length;
  }

  bytes(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }
}

/** Each reconnection makes a new parser, so this changes them all. */
function assembleLargeMessages(prototype: Parser): void {
  const { parse } = prototype;
  prototype.parse = function (bytes) {
    parse.call(this, bytes);
    const begun = this.msgBuf;
    if (!begun || begun instanceof Assembly || this.ma.size < LARGE_BYTES) return;
    const assembly = new Assembly(this.ma.size);
    assembly.write(begun.bytes({ copy: false }));
    this.msgBuf = assembly;
  };
}

/** No byte is read to the same place twice, so whoever gets a message may keep it. */
function openSocket(host: string, port: number, parserNow: () => Parser | undefined): Socket {
  const buffer = (): Uint8Array => {
    const collector = parserNow()?.msgBuf;
    return collector instanceof Assembly ? collector.room : Buffer.allocUnsafeSlow(LARGE_BYTES);
  };
  const callback = (count: number, target: Uint8Array): boolean => {
    const [bytes, parser] = [target.subarray(0, count), parserNow()];
    try {
      if (parser) parser.parse(bytes);
      else socket.emit('data', bytes);
    } catch (error) {
      socket.destroy(error as Error);
    }
    return true;
  };
  const socket = createConnection({ host, port, noDelay: true, onread: { buffer, callback } });
  return socket;
}

/** Each reconnection makes a new transport too. Those of other connections dial as before. */
function dialOwnSockets(prototype: Transport): void {
  const { dial } = prototype;
  prototype.dial = function (server) {
    const { readerOfMedia } = this.options;
    if (!readerOfMedia) return dial.call(this, server);
    // The greeting and the login go the client's own way.
    const socket = openSocket(server.hostname, server.port, () => {
      const protocol = readerOfMedia();
      return protocol?.connected && protocol.transport === this ? protocol.parser : undefined;
    });
    return new Promise((resolve, reject) => {
      socket.on('error', reject).once('connect', () => resolve(socket.removeAllListeners()));
    });
  };
}

let isClientChanged = false;

/** `open` connects with the options that it is given. */
export async function readingInPlace<Opened extends { nats: NatsConnection }>(
  options: ConnectionOptions,
  open: (options: Options) => Promise<Opened>,
): Promise<Opened> {
  if (!isClientChanged) {
    assembleLargeMessages(NatsParser.prototype);
    dialOwnSockets(NodeTransport.prototype);
    isClientChanged = true;
  }
  let protocol: Protocol | undefined = undefined;
  const opened = await open({ ...options, readerOfMedia: () => protocol });
  ({ protocol } = opened.nats as unknown as { protocol: Protocol });
  return opened;
}
