// The bus as a service sees it: typed messages on one connection, and media on another, so that a
// request never waits behind video.
import { decode, encode, type EventInit, type Full, type Init, type MessageName } from '../../proto/index.js';
import { PlainError } from '../runtime/errors.js';
import type { Closeable } from '../runtime/lifetime.js';
import type { Log } from '../runtime/log.js';
import { Counts } from '../runtime/metrics.js';
import { connectOptions, type NatsSettings } from './connect-options.js';
import { Connection } from './connection.js';
import { PURPOSES } from './priority.js';
import { readingInPlace } from './read-in-place.js';
import { subjects, type Method, type Topic } from './subjects.js';
import { writeInPlace } from './write-in-place.js';

const REQUEST_TIMEOUT_MS = 2000;
/** The default of a NATS server, which the size of a batch relies on. */
const NEEDED_PAYLOAD_BYTES = 1 << 20;

export class Bus {
  readonly control: Connection;
  readonly media: Connection;
  /** Of all its media readers and lease holders. */
  readonly totals = {
    gaps: 0,
    lostBatches: 0,
    leases: { granted: new Counts(PURPOSES), refused: new Counts(PURPOSES) },
  };
  readonly #log: Log;

  static async connect(settings: NatsSettings, log: Log, signal: AbortSignal): Promise<Bus> {
    const options = connectOptions(settings);
    const control = await Connection.open({ ...options, name: 'zapbus control' }, log, signal);
    const limit = control.nats.info?.max_payload ?? NEEDED_PAYLOAD_BYTES;
    if (limit < NEEDED_PAYLOAD_BYTES) {
      throw new PlainError(
        `the NATS server limits messages to ${limit} bytes; set its max_payload to 1MB or more`,
      );
    }
    const media = await readingInPlace({ ...options, name: 'zapbus media' }, (all) =>
      Connection.open(all, log, signal),
    );
    writeInPlace(media.nats);
    control.on('down', () => log.warn('the NATS server is away; reconnecting'));
    control.on('up', () => log.info('the NATS server is back'));
    return new Bus(control, media, log);
  }

  private constructor(control: Connection, media: Connection, log: Log) {
    this.#log = log;
    this.control = control;
    this.media = media;
  }

  /** While this is false nobody can be heard, so nobody's silence is held against them. */
  get connected(): boolean {
    return this.control.up && this.media.up;
  }

  get isClustered(): boolean {
    return this.control.isClustered;
  }

  /** Stops the process: what it has found on the bus is nothing that it can work with. */
  giveUp(error: PlainError): PlainError {
    this.control.emit('lost', error);
    return error;
  }

  publish<Name extends MessageName>(topic: Topic<Name>, message: Init<Name>): void {
    this.control.publish(topic.subject, encode(topic.message, message));
  }

  subscribe<Name extends MessageName>(topic: Topic<Name>, handle: (message: Full<Name>) => void): Closeable {
    return this.control.subscribe(topic.subject, ({ data }) => handle(decode(topic.message, data)));
  }

  /** Resolves with nothing when no reply comes in time. */
  async request<Request extends MessageName, Reply extends MessageName>(
    method: Method<Request, Reply>,
    request: Init<Request>,
    timeoutMs = REQUEST_TIMEOUT_MS,
  ): Promise<Full<Reply> | undefined> {
    if (!this.control.up) return undefined;
    const payload = encode(method.message, request);
    return this.control.nats
      .request(method.subject, payload, { timeout: timeoutMs })
      .then(({ data }) => decode(method.reply, data))
      .catch(() => undefined);
  }

  answer<Request extends MessageName, Reply extends MessageName>(
    method: Method<Request, Reply>,
    handle: (request: Full<Request>) => Init<Reply> | Promise<Init<Reply>>,
  ): Closeable {
    return this.control.subscribe(method.subject, ({ data, reply }) => {
      if (!reply) return;
      const send = (message: Init<Reply>): void => this.control.publish(reply, encode(method.reply, message));
      const result = handle(decode(method.message, data));
      if (!(result instanceof Promise)) send(result);
      else
        result
          .then(send)
          .catch((error: unknown) => this.#log.error({ err: error }, `${method.subject} failed`));
    });
  }

  /** Resolves once the server has all that was sent so far, subscriptions included, or is away. */
  async settled(): Promise<void> {
    await this.control.nats.flush().catch(() => undefined);
  }

  emitEvent(event: EventInit): void {
    this.publish(subjects.events, { happenedAtMs: Date.now(), ...event });
  }

  async close(): Promise<void> {
    await Promise.all([this.control.close(), this.media.close()]);
  }
}
