// A Common Interface module in software, in a slot of its own, for the demo and for tests. It speaks
// EN 50221 as bytes, and knows the demo's CA system and no other.
import { setTimeout as sleep } from 'node:timers/promises';
import { DEMO_CA_SYSTEM_ID, type DemoEcm } from '../../../lib/ca/demo-system.js';
import type { CaDevice, SlotState, StreamPort } from '../../../lib/ca/device.js';
import { bytes16 } from '../../../lib/mpegts/section.js';
import { PlainError } from '../../../lib/runtime/errors.js';
import { encodeText } from '../../../lib/si/text.js';
import { parseTimeMs } from '../../../lib/si/time.js';
import { COMMAND, parseCaPmt, writeCaPmtReply } from '../ci/ca-pmt.js';
import { APDU, RESOURCE, type CiObject } from '../ci/objects.js';
import { Descrambler } from './descrambler.js';
import { Dialogue } from './dialogue.js';
import { ModuleLink } from './link.js';

const CONDITIONAL_ACCESS_APPLICATION = 0x01;
const TIME_INTERVAL_S = 60;

const DEFAULTS = {
  name: 'zapbus software module',
  systemIds: [DEMO_CA_SYSTEM_ID],
  /** What it is subscribed to. */
  products: [1],
  capacity: 4,
  answersQueries: true,
  pin: '1234',
};

export type ModuleOptions = Partial<typeof DEFAULTS>;

export class SoftwareModule implements CaDevice, StreamPort {
  /** False is a module that was pulled out. */
  isInserted = true;
  descrambler: Descrambler;
  dialogue: Dialogue;
  readonly link = new ModuleLink({
    restarted: (isConnected) => {
      [this.descrambler, this.dialogue] = this.#blankState();
      if (isConnected) this.link.open(RESOURCE.manager);
    },
    opened: (resource) => {
      if (resource === RESOURCE.mmi) this.dialogue.opened();
      if (resource === RESOURCE.dateTime) this.link.send(resource, APDU.dateTimeEnquiry, [TIME_INTERVAL_S]);
    },
    closed: (resource) => {
      if (resource === RESOURCE.mmi) this.dialogue.closed();
    },
    apdu: (resource, apdu) =>
      resource === RESOURCE.mmi ? this.dialogue.apdu(apdu) : this.#onApdu(resource, apdu),
  });
  readonly #options: typeof DEFAULTS;
  readonly #processed: Uint8Array[] = [];
  #wakeReader: (() => void) | undefined;
  #hasAskedForPin = false;
  #timeMs: number | undefined;

  constructor(options: ModuleOptions = {}) {
    this.#options = { ...DEFAULTS, ...options };
    [this.descrambler, this.dialogue] = this.#blankState();
  }

  slotCount(): Promise<number> {
    return Promise.resolve(1);
  }

  state(): Promise<SlotState> {
    return Promise.resolve(this.isInserted ? 'ready' : 'empty');
  }

  reset(): Promise<void> {
    this.link.restart();
    return Promise.resolve();
  }

  async exchange(
    _slot: number,
    _id: number,
    tpdu: Uint8Array,
    timeoutMs: number,
  ): Promise<Uint8Array | undefined> {
    if (!this.isInserted) throw new PlainError('the slot is empty');
    return this.link.respond(Buffer.from(tpdu)) ?? sleep(timeoutMs, undefined, { ref: false });
  }

  onData(listener: () => void): void {
    this.link.onData = listener;
  }

  /** What a slot does to the stream, in place. An empty one lets it pass. */
  process(packets: Uint8Array): Uint8Array {
    if (this.isInserted) this.descrambler.process(packets);
    return packets;
  }

  write(packets: Uint8Array): Promise<void> {
    this.#processed.push(this.process(packets));
    this.#wakeReader?.();
    return Promise.resolve();
  }

  async read(timeoutMs: number): Promise<Uint8Array> {
    let timer: NodeJS.Timeout | undefined;
    if (this.#processed.length === 0) {
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
        timer = setTimeout(resolve, timeoutMs);
      });
    }
    clearTimeout(timer);
    return Buffer.concat(this.#processed.splice(0));
  }

  close(): Promise<void> {
    this.#wakeReader?.();
    return Promise.resolve();
  }

  #blankState(): [Descrambler, Dialogue] {
    const { systemIds, capacity, name, pin } = this.#options;
    this.#hasAskedForPin = false;
    return [
      new Descrambler({ systemIds, capacity, admits: (ecm) => this.#admits(ecm) }),
      new Dialogue(this.link, { name, pin, status: () => this.#status() }),
    ];
  }

  #admits({ product, needsPin }: DemoEcm): boolean {
    if (!this.#options.products.includes(product)) return false;
    if (!needsPin || this.dialogue.isUnlocked) return true;
    if (!this.#hasAskedForPin) this.dialogue.begin('pin');
    this.#hasAskedForPin = true;
    return false;
  }

  #status(): string[] {
    const { programs, emmCount } = this.descrambler;
    return [
      `Programs selected: ${programs.size} of ${this.#options.capacity}`,
      `EMM packets received: ${emmCount}`,
      `Time from the host: ${this.#timeMs === undefined ? 'none' : new Date(this.#timeMs).toISOString()}`,
    ];
  }

  #onApdu(resource: number, { tag, body }: CiObject): void {
    const { link } = this;
    const { name, systemIds, answersQueries } = this.#options;
    if (tag === APDU.profileEnquiry) link.send(resource, APDU.profile);
    else if (tag === APDU.profileChange) link.send(resource, APDU.profileEnquiry);
    else if (tag === APDU.profile) {
      const offered = Array.from({ length: body.length >> 2 }, (_, index) => body.readUInt32BE(4 * index));
      for (const wanted of [RESOURCE.applicationInfo, RESOURCE.dateTime, RESOURCE.conditionalAccess])
        if (offered.includes(wanted) && !link.has(wanted)) link.open(wanted);
    } else if (tag === APDU.applicationInfoEnquiry) {
      const text = encodeText(name, 255);
      link.send(
        resource,
        APDU.applicationInfo,
        [CONDITIONAL_ACCESS_APPLICATION, 0, 0, 0, 0, text.length],
        text,
      );
    } else if (tag === APDU.enterMenu) this.dialogue.begin('main');
    else if (tag === APDU.dateTime) this.#timeMs = parseTimeMs(body, 0);
    else if (tag === APDU.caInfoEnquiry) link.send(resource, APDU.caInfo, systemIds.flatMap(bytes16));
    else if (tag === APDU.caPmt) {
      const caPmt = parseCaPmt(body);
      if (caPmt.command !== COMMAND.query) {
        this.descrambler.take(caPmt);
        this.#hasAskedForPin = false;
      } else if (answersQueries)
        link.send(
          resource,
          APDU.caPmtReply,
          writeCaPmtReply(caPmt.program, this.descrambler.prospect(caPmt)),
        );
    }
  }
}
