// The transport layer, EN 50221 clause 7.1 and annex A.4.1: one connection to one module. The host asks,
// and the module answers each command with a status that says whether it has something to send.
import { MAX_TPDU_BYTES, type CaDevice } from '../../../lib/ca/device.js';
import { DATA_AVAILABLE, ModuleFault, readObjects, TPDU, writeObject, type CiObject } from './objects.js';
import type { Trace } from './trace.js';

/** An SPDU that is joined from several TPDUs. A menu of 255 long lines fits. */
export const MAX_SPDU_BYTES = 64 << 10;
/** Longer SPDUs are sent in parts, which modules with small buffers need. */
const PART_BYTES = 1024;
const MAX_PARTS = 1024;
const NO_CONNECTION_LEFT = 1;

export interface Outgoing {
  spdu: Uint8Array;
  /** What a trace shows in its place: the same with its secret blanked. */
  shown?: Uint8Array | undefined;
}

export class Transport {
  readonly #device: CaDevice;
  readonly #slot: number;
  readonly #id: number;
  readonly #timeoutMs: number;
  readonly #trace: Trace | undefined;
  #hasData = false;

  constructor(device: CaDevice, slot: number, timeoutMs: number, trace?: Trace) {
    this.#device = device;
    this.#slot = slot;
    this.#id = slot + 1;
    this.#timeoutMs = timeoutMs;
    this.#trace = trace;
  }

  /** The module has said that it has something to send. */
  get hasData(): boolean {
    return this.#hasData;
  }

  /** False when the device cannot tell of data by itself. */
  onData(listener: () => void): boolean {
    this.#device.onData?.(listener);
    return this.#device.onData !== undefined;
  }

  async create(): Promise<void> {
    const reply = await this.#command(TPDU.create);
    if (reply?.tag !== TPDU.createReply) throw new ModuleFault('refused a transport connection');
  }

  /** Ends all sessions. */
  async delete(): Promise<void> {
    const reply = await this.#command(TPDU.delete);
    if (reply?.tag !== TPDU.deleteReply) throw new ModuleFault('did not give up its transport connection');
  }

  /** Sends an SPDU, or with none, polls. Some modules put an SPDU of theirs in the response. */
  async send(outgoing?: Outgoing): Promise<Buffer | undefined> {
    const { spdu = new Uint8Array(), shown = spdu } = outgoing ?? {};
    for (let at = 0; ; at += PART_BYTES) {
      const end = at + PART_BYTES;
      const tag = end < spdu.length ? TPDU.dataMore : TPDU.dataLast;
      const reply = await this.#command(tag, spdu.subarray(at, end), shown.subarray(at, end));
      if (tag === TPDU.dataLast) return this.#collect(reply);
      if (reply?.body.length) throw new ModuleFault('spoke in the middle of a message to it');
    }
  }

  /** Fetches what the module has. Nothing, when that was not an SPDU. */
  async receive(): Promise<Buffer | undefined> {
    return this.#collect(await this.#command(TPDU.receive));
  }

  async #collect(first: CiObject | undefined): Promise<Buffer | undefined> {
    if (!first) return undefined;
    if (first.tag === TPDU.request) {
      await this.#command(TPDU.error, Uint8Array.of(NO_CONNECTION_LEFT));
      return undefined;
    }
    if (first.tag === TPDU.delete) {
      await this.#command(TPDU.deleteReply);
      throw new ModuleFault('closed its transport connection');
    }
    const parts: Buffer[] = [];
    let size = 0;
    for (let reply: CiObject | undefined = first; ; reply = await this.#nextPart()) {
      if (reply?.tag !== TPDU.dataLast && reply?.tag !== TPDU.dataMore)
        throw new ModuleFault('sent a transport object that is out of place');
      parts.push(reply.body);
      size += reply.body.length;
      if (size > MAX_SPDU_BYTES || parts.length > MAX_PARTS)
        throw new ModuleFault(`sent a message of over ${MAX_SPDU_BYTES} bytes or ${MAX_PARTS} parts`);
      if (reply.tag === TPDU.dataLast) return size > 0 ? Buffer.concat(parts) : undefined;
    }
  }

  async #nextPart(): Promise<CiObject | undefined> {
    const deadline = performance.now() + this.#timeoutMs;
    while (!this.#hasData) {
      if (performance.now() > deadline) throw new ModuleFault('broke off in the middle of a message');
      const reply = await this.#command(TPDU.dataLast);
      if (reply?.body.length) return reply;
    }
    return this.#command(TPDU.receive);
  }

  /** Resolves with the object before the status, if there is one, without its connection id. */
  async #command(
    tag: number,
    data: Uint8Array = new Uint8Array(),
    shown = data,
  ): Promise<CiObject | undefined> {
    const id = this.#id;
    const traced = writeObject(tag, [id], shown);
    const isPoll = tag === TPDU.dataLast && data.length === 0;
    if (!isPoll) this.#trace?.tpdu('host', id, traced);
    const response = await this.#device.exchange(
      this.#slot,
      id,
      writeObject(tag, [id], data),
      this.#timeoutMs,
    );
    // Ten polls a second that bring nothing would drown the trace.
    const isIdle = isPoll && response && Buffer.compare(response, writeObject(TPDU.status, [id, 0])) === 0;
    if (isPoll && !isIdle) this.#trace?.tpdu('host', id, traced);
    if (response && !isIdle) this.#trace?.tpdu('module', id, response);

    if (!response) throw new ModuleFault('stopped answering');
    if (response.length > MAX_TPDU_BYTES)
      throw new ModuleFault(`sent a reply of over ${MAX_TPDU_BYTES} bytes`);
    const objects = readObjects(Buffer.from(response), 1);
    const status = objects.pop();
    if (status?.tag !== TPDU.status || status.body.length !== 2 || objects.length > 1)
      throw new ModuleFault('sent a reply that does not end in its status');
    if ([status, ...objects].some(({ body }) => body[0] !== id))
      throw new ModuleFault('answered on another transport connection');
    this.#hasData = (status.body[1]! & DATA_AVAILABLE) !== 0;
    return objects[0] && { tag: objects[0].tag, body: objects[0].body.subarray(1) };
  }
}
