// Makes the device known on the network: it answers HDHomeRun's own broadcasts, and is announced by SSDP.
import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { StreamEnd } from '../../../lib/bus/stream-end.js';
import { describeError } from '../../../lib/runtime/errors.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { Core } from '../core/index.js';
import type { Identity } from './device-id.js';
import { DEVICE_AUTH, DEVICE_TYPE, type Device } from './documents.js';
import { DISCOVERY_PORT, parseSearch, writeReply } from './packets.js';

const TICK_MS = 1000;
/** Further searches get no answer, so that a flood of them makes no greater flood. */
const MAX_ANSWERS_PER_TICK = 20;

/** What is made known. Each may reject with a `StreamEnd`. */
interface Subject {
  identity(): Promise<Identity>;
  device(): Promise<Device>;
}

/** Our address on the way to `peer`. Connecting a UDP socket sends nothing. */
async function addressTowards(peer: RemoteInfo): Promise<string> {
  const probe = createSocket('udp4');
  try {
    probe.connect(peer.port, peer.address);
    await once(probe, 'connect');
    return probe.address().address;
  } finally {
    probe.close();
  }
}

export class Responder {
  readonly #core: Core;
  readonly #subject: Subject;
  /** Only a socket on all addresses hears broadcasts. Another tuner program here may have the same port. */
  readonly #socket = createSocket({ type: 'udp4', reuseAddr: true });
  readonly #timer = every(TICK_MS, () => this.#tick());
  #answered = 0;
  #isAnnounced = false;
  #closed = false;

  constructor(core: Core, subject: Subject) {
    this.#core = core;
    this.#subject = subject;
    this.#socket.on('error', (error) => {
      const why = `UDP port ${DISCOVERY_PORT}: ${describeError(error)}`;
      core.log.warn(`HDHomeRun discovery does not work: ${why}; give clients the address`);
    });
    this.#socket.on('message', (datagram, from) => {
      this.#answer(datagram, from).catch((error: unknown) =>
        core.log.debug(`HDHomeRun discovery: no answer to ${from.address}: ${describeError(error)}`),
      );
    });
    this.#socket.bind(DISCOVERY_PORT);
    this.#tick();
  }

  close(): void {
    if (!this.#closed) this.#socket.close();
    this.#closed = true;
    void this.#timer.close();
  }

  /** The id may not be readable at the start, so the announcement is tried until it is. */
  #tick(): void {
    this.#answered = 0;
    if (this.#isAnnounced) return;
    this.#isAnnounced = true;
    const location = (address: string): string => `${this.#core.httpOrigin(address)}/device.xml`;
    this.#subject.identity().then(
      ({ uuid }) => this.#core.discovery.announce({ uuid, type: DEVICE_TYPE, location }),
      () => (this.#isAnnounced = false),
    );
  }

  async #answer(datagram: Buffer, from: RemoteInfo): Promise<void> {
    const { access, settings } = this.#core;
    const isWanted = parseSearch(datagram);
    if (!isWanted || ++this.#answered > MAX_ANSWERS_PER_TICK) return;
    // These clients have no token, so one that may not watch without has no use for an answer.
    const pass = access.admit({ address: from.address }, 'watch', { isStream: false });
    if (pass instanceof StreamEnd) return;
    pass.close();

    const device = await this.#subject.device();
    if (!isWanted(device.deviceId)) return;
    const isOneAddress = isIPv4(settings.listen) && settings.listen !== '0.0.0.0';
    const baseUrl = this.#core.httpOrigin(isOneAddress ? settings.listen : await addressTowards(from));
    const reply = writeReply({
      ...device,
      deviceAuth: DEVICE_AUTH,
      baseUrl,
      lineupUrl: `${baseUrl}/lineup.json`,
    });
    this.#socket.send(reply, from.port, from.address, () => undefined);
  }
}
