// Every slot that this service drives: the stand-alone ones of this machine, the software module, and
// those that are wired to the tuners on the bus.
import { EventEmitter } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { ServiceContext } from '../../lib/bus/context.js';
import { StreamEnd } from '../../lib/bus/stream-end.js';
import type { CaDevice } from '../../lib/ca/device.js';
import { KernelCaDevice, KernelStreamPort, streamNodeOf } from '../../lib/ca/kernel-device.js';
import { describeError } from '../../lib/runtime/errors.js';
import { every } from '../../lib/runtime/pulse.js';
import type { Rule } from './answers.js';
import { Trace } from './ci/trace.js';
import { RelayedDevice } from './relayed-device.js';
import { Slot, type SlotOptions } from './slot.js';
import { SoftwareModule } from './software/module.js';
import { Station, type Wiring } from './station.js';

const DVB_ROOT = '/dev/dvb';
const LOOK_MS = 2000;
const MAX_SLOTS = 8;
/** A channel waits this long for a module that is starting, before it is told that there is none. */
const STARTING_MS = 15_000;

export interface Interface {
  /** Unique among all, for good. */
  key: string;
  name: string;
  open(): { device: CaDevice; wiring: Wiring };
}

/** For tests, which bring modules of their own. */
export interface Extras {
  interfaces?: Interface[];
  timing?: SlotOptions['timing'];
}

interface Entry {
  name: string;
  device: CaDevice;
  wiring: Wiring;
  /** Undefined until the device has said how many slots it has. */
  stations?: Station[];
  isAsking: boolean;
  /** Why it could not be asked. */
  problem: string;
  foundAtMs: number;
}

function namesIn(folder: string, pattern: RegExp): string[] {
  try {
    return readdirSync(folder).filter((name) => pattern.test(name));
  } catch {
    return [];
  }
}

/** `wanted` is the setting `cam`. */
export function standAloneSlots(wanted: string[], root = DVB_ROOT): Interface[] {
  return namesIn(root, /^adapter\d+$/).flatMap((adapter) => {
    const spec = adapter.replace('adapter', 'dvb:');
    if (wanted.length > 0 && !wanted.includes(spec)) return [];
    return namesIn(join(root, adapter), /^ca\d+$/).flatMap((node) => {
      const path = join(root, adapter, node);
      const streamPath = streamNodeOf(path);
      if (!streamPath) return [];
      const open: Interface['open'] = () => ({
        device: new KernelCaDevice(path),
        wiring: { port: new KernelStreamPort(streamPath) },
      });
      return [{ key: path, name: `${spec}/${node}`, open }];
    });
  });
}

const SOFTWARE: Interface = {
  key: 'software',
  name: 'software',
  open: () => {
    const module = new SoftwareModule();
    return { device: module, wiring: { port: module } };
  },
};

export class Stations extends EventEmitter<{ change: [] }> {
  readonly #context: ServiceContext;
  readonly #camId: string;
  readonly #rules: Rule[];
  readonly #extras: Extras;
  readonly #entries = new Map<string, Entry>();
  readonly #timer = every(LOOK_MS, () => this.#look());
  readonly #onRoster = (): void => this.#follow();
  #local: Interface[] = [];

  constructor(context: ServiceContext, camId: string, rules: Rule[], extras: Extras) {
    super();
    this.#context = context;
    this.#camId = camId;
    this.#rules = rules;
    this.#extras = extras;
    context.roster.on('change', this.#onRoster);
    this.#look();
    for (const spec of context.settings.cam.filter((each) => each.startsWith('dvb:'))) {
      if (!this.#local.some(({ name }) => name.startsWith(`${spec}/`)))
        context.log.warn(
          `${spec} has no stand-alone CAM slot just now; one that is wired to a tuner needs no --cam`,
        );
    }
  }

  get all(): Station[] {
    return [...this.#entries.values()].flatMap(({ stations }) => stations ?? []);
  }

  /** The devices that cannot be used, with the reason. */
  get broken(): { name: string; problem: string }[] {
    return [...this.#entries.values()].filter(({ problem }) => problem);
  }

  /** Whether a module that could serve this tuner may be ready in a moment. */
  isStarting(tunerId: string): boolean {
    const sinceMs = performance.now() - STARTING_MS;
    return [...this.#entries.values()]
      .filter(({ wiring }) => !('tuner' in wiring) || wiring.tuner.id === tunerId)
      .some(({ stations, problem, foundAtMs }) =>
        stations
          ? stations.some(({ slot }) => slot.phase === 'starting' && slot.phaseAtMs > sinceMs)
          : !problem && foundAtMs > sinceMs,
      );
  }

  close(): void {
    void this.#timer.close();
    this.#context.roster.off('change', this.#onRoster);
    for (const key of this.#entries.keys()) this.#remove(key);
  }

  #look(): void {
    this.#local = standAloneSlots(this.#context.settings.cam);
    this.#follow();
    for (const entry of this.#entries.values()) if (!entry.stations) void this.#ask(entry);
  }

  #follow(): void {
    const { bus, roster, settings } = this.#context;
    const tuners = roster.tuners();
    const hasDemo = tuners.some(({ muxes }) => muxes.some(({ location }) => location.startsWith('demo:')));
    const hasSoftware = settings.cam.length > 0 ? settings.cam.includes('software') : hasDemo;
    const wired = tuners
      .filter(({ caDevice }) => caDevice)
      .map(({ id, name, caDevice }): Interface => ({
        key: id,
        name: caDevice,
        open: () => ({
          device: new RelayedDevice(bus, { id, name }, this.#camId),
          wiring: { tuner: { id, name } },
        }),
      }));
    const present = [
      ...this.#local,
      ...wired,
      ...(hasSoftware ? [SOFTWARE] : []),
      ...(this.#extras.interfaces ?? []),
    ];

    for (const key of this.#entries.keys()) if (!present.some((each) => each.key === key)) this.#remove(key);
    for (const each of present.filter(({ key }) => !this.#entries.has(key))) {
      const entry = {
        name: each.name,
        ...each.open(),
        isAsking: false,
        problem: '',
        foundAtMs: performance.now(),
      };
      this.#entries.set(each.key, entry);
      void this.#ask(entry);
    }
  }

  async #ask(entry: Entry): Promise<void> {
    if (entry.isAsking) return;
    entry.isAsking = true;
    try {
      // The stream of a stand-alone device passes one module.
      const count = Math.min(await entry.device.slotCount(), 'port' in entry.wiring ? 1 : MAX_SLOTS);
      if (![...this.#entries.values()].includes(entry)) return;
      entry.problem = '';
      entry.stations = Array.from({ length: count }, (_, index) => this.#station(entry, index, count));
    } catch (error) {
      // Another cam service drives it, and lists it.
      const isTaken = error instanceof StreamEnd && error.reason === 'END_REASON_FORBIDDEN';
      const problem = isTaken ? '' : describeError(error);
      if (problem && problem !== entry.problem) this.#context.log.warn(`CAM slot ${entry.name}: ${problem}`);
      entry.problem = problem;
    } finally {
      entry.isAsking = false;
      this.emit('change');
    }
  }

  #station({ name: deviceName, device, wiring }: Entry, index: number, count: number): Station {
    const { bus, log, settings } = this.#context;
    const wanted = count > 1 ? `${deviceName}.${index}` : deviceName;
    // Tuners of two machines may have adapters of one number.
    let name = wanted;
    for (let use = 2; this.all.some(({ slot }) => slot.name === name); use++) name = `${wanted}#${use}`;
    const slot = new Slot({
      name,
      device,
      index,
      hasSiblings: count > 1,
      rules: this.#rules,
      trace: this.#trace(name),
      timing: this.#extras.timing,
    });
    slot.on('change', () => this.emit('change'));
    slot.on('news', (message, isFault) => {
      log[isFault ? 'warn' : 'info'](message);
      bus.emitEvent({
        kind: 'EVENT_KIND_CAM_CHANGED',
        message,
        tunerId: 'tuner' in wiring ? wiring.tuner.id : '',
      });
    });
    return new Station(bus, slot, wiring, settings['cam-channels']);
  }

  #trace(slotName: string): Trace | undefined {
    const { log, settings } = this.#context;
    const folder = settings['cam-trace'];
    if (!folder) return undefined;
    try {
      return new Trace(join(folder, `${slotName.replace(/\W+/g, '-')}.pcap`), (message) => log.warn(message));
    } catch (error) {
      log.warn(describeError(error));
      return undefined;
    }
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#entries.delete(key);
    for (const { slot } of entry.stations ?? []) slot.close();
    void entry.device.close();
    if ('port' in entry.wiring) void entry.wiring.port.close();
    this.emit('change');
  }
}
