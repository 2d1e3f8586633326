// Who is on the bus. Each service announces itself; each process keeps the list.
import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import {
  decode,
  encode,
  type Presence,
  type PresenceInit,
  type ServiceStatus,
  type TunerState,
} from '../../proto/index.js';
import type { Closeable } from '../runtime/lifetime.js';
import { VERSION } from '../runtime/package.js';
import { printable } from '../runtime/printable.js';
import { every } from '../runtime/pulse.js';
import { randomId } from '../runtime/random-id.js';
import type { Bus } from './bus.js';
import { StreamEnd } from './stream-end.js';
import { subjects } from './subjects.js';

const HEARTBEAT_MS = 2000;
/** Silence is counted in our own heartbeats, so a stall of this process expires nobody. */
const MISSED_HEARTBEATS = 3;

export interface KnownTuner extends TunerState {
  id: string;
}

interface Entry {
  presence: Presence & { service: ServiceStatus };
  missed: number;
}

/** One service's own entry. */
export interface Member extends Closeable {
  readonly id: string;
  presence(): PresenceInit;
  /** Tells everyone soon. Many calls in a row make one message. */
  announce(): void;
}

/** `change` also comes with each heartbeat, so what a listener could not do at once is tried again. */
export class Roster extends EventEmitter<{ change: [] }> {
  readonly #bus: Bus;
  readonly #entries = new Map<string, Entry>();
  /** The messages of this heartbeat and of the last, by their bytes. Most are repeated. */
  #decoded = { now: new Map<string, Presence>(), before: new Map<string, Presence>() };
  readonly #members = new Set<Member>();
  readonly #subscriptions: Closeable[];
  readonly #timer = every(HEARTBEAT_MS, () => this.#beat());

  constructor(bus: Bus) {
    super();
    this.setMaxListeners(0);
    this.#bus = bus;
    this.#subscriptions = [
      bus.control.subscribe(subjects.presence.subject, ({ data }) => this.#onMessage(data)),
      bus.subscribe(subjects.rollCall, () => this.#members.forEach((member) => member.announce())),
    ];
    bus.control.on('up', () => bus.publish(subjects.rollCall, {}));
    bus.publish(subjects.rollCall, {});
  }

  /** Announces a service of this process, with what `state` gives at the time, until it is closed. */
  join(
    kind: string,
    state: () => Pick<PresenceInit, 'tuner' | 'epg' | 'cam' | 'recorderName'> = () => ({}),
  ): Member {
    const id = randomId();
    const service = {
      kind,
      id,
      host: hostname(),
      pid: process.pid,
      version: VERSION,
      startedAtMs: Date.now(),
    };
    let revision = 0;
    let told = '';
    const presence = (): PresenceInit => {
      const now = state();
      const text = JSON.stringify(now);
      if (text !== told) revision++;
      told = text;
      return { service, revision, ...now };
    };
    let message: { revision: number; bytes: Uint8Array } | undefined;
    let pending: NodeJS.Immediate | undefined;
    const member: Member = {
      id,
      presence,
      announce: () => {
        if (pending || !this.#members.has(member)) return;
        pending = setImmediate(() => {
          pending = undefined;
          const now = presence();
          if (message?.revision !== revision) message = { revision, bytes: encode('Presence', now) };
          this.#bus.control.publish(subjects.presence.subject, message.bytes);
        });
      },
      close: () => {
        clearImmediate(pending);
        if (!this.#members.delete(member)) return;
        this.#bus.publish(subjects.presence, { service, revision: ++revision, leaving: true });
      },
    };
    this.#members.add(member);
    member.announce();
    return member;
  }

  /** Takes a presence that came some other way, such as in a reply. */
  update(presence: Presence | null): void {
    const service = presence?.service;
    if (!service || !/^\w+$/.test(service.id)) return;
    const known = this.#entries.get(service.id);
    if (presence.revision === known?.presence.revision) known.missed = 0;
    if (presence.revision <= (known?.presence.revision ?? 0)) return;
    this.#entries.set(service.id, { presence: { ...presence, service }, missed: 0 });
    this.emit('change');
  }

  present(kind?: string): Entry['presence'][] {
    return [...this.#entries.values()]
      .map(({ presence }) => presence)
      .filter(({ leaving, service }) => !leaving && (kind === undefined || service.kind === kind));
  }

  /** In an order that every process agrees on, so that the first can do what only one should. */
  oldestFirst(kind: string): Entry['presence'][] {
    return this.present(kind).sort(
      ({ service: a }, { service: b }) => a.startedAtMs - b.startedAtMs || (a.id < b.id ? -1 : 1),
    );
  }

  /** In an order that every process agrees on: that of the sources. */
  tuners(): KnownTuner[] {
    return this.present('tuner')
      .flatMap(({ service, tuner }) => (tuner ? [{ ...tuner, id: service.id }] : []))
      .sort(
        (a, b) => a.position - b.position || a.name.localeCompare(b.name, 'en') || (a.id < b.id ? -1 : 1),
      );
  }

  /** By name, by id, or by its number from 1 among `tuners`. Throws a `StreamEnd` that names them all. */
  findTuner(name: string): KnownTuner {
    const tuners = this.tuners();
    const found = tuners.find((each) => each.name === name || each.id === name) ?? tuners[Number(name) - 1];
    if (found) return found;
    const names = tuners.map((each) => each.name).join(', ') || 'none';
    throw new StreamEnd(
      'END_REASON_NO_TUNER',
      `there is no tuner "${printable(name.slice(0, 80))}"; running: ${names}`,
    );
  }

  close(): void {
    void this.#timer.close();
    for (const part of [...this.#members, ...this.#subscriptions]) void part.close();
  }

  #onMessage(bytes: Uint8Array): void {
    const key = Buffer.from(bytes).toString('latin1');
    const presence = this.#decoded.before.get(key) ?? decode('Presence', bytes);
    this.#decoded.now.set(key, presence);
    this.update(presence);
  }

  #beat(): void {
    this.#decoded = { now: new Map(), before: this.#decoded.now };
    if (!this.#bus.connected) return;
    for (const member of this.#members) member.announce();
    for (const [id, entry] of this.#entries) if (++entry.missed > MISSED_HEARTBEATS) this.#entries.delete(id);
    this.emit('change');
  }
}
