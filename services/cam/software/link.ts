// The module's end of the transport and session layers of EN 50221. No I/O.
import { bytes16 } from '../../../lib/mpegts/section.js';
import {
  APDU_TAG_BYTES,
  bytes32,
  DATA_AVAILABLE,
  readObject,
  readObjects,
  SPDU,
  TPDU,
  writeObject,
  type Bytes,
  type CiObject,
} from '../ci/objects.js';

/** Small, as in real modules, so that a host has to join the parts of a menu. */
const PART_BYTES = 96;

export interface LinkListener {
  /** The connection was made or deleted, and has no session. */
  restarted(isConnected: boolean): void;
  opened(resource: number): void;
  closed(resource: number): void;
  apdu(resource: number, apdu: CiObject): void;
}

export class ModuleLink {
  /** Called when it has something new to send. */
  onData: (() => void) | undefined;
  readonly #listener: LinkListener;
  /** Session numbers by resource. */
  readonly #sessions = new Map<number, number>();
  #outgoing: CiObject[] = [];
  #incoming: Buffer[] = [];
  #connectionId: number | undefined;

  constructor(listener: LinkListener) {
    this.#listener = listener;
  }

  has(resource: number): boolean {
    return this.#sessions.has(resource);
  }

  open(resource: number): void {
    this.sendSpdu(writeObject(SPDU.open, bytes32(resource)));
  }

  close(resource: number): void {
    const number = this.#sessions.get(resource);
    if (number === undefined) return;
    this.#forget(number);
    this.sendSpdu(writeObject(SPDU.close, bytes16(number)));
  }

  send(resource: number, tag: number, ...body: Bytes[]): void {
    const number = this.#sessions.get(resource);
    if (number !== undefined)
      this.sendSpdu(Buffer.concat([writeObject(SPDU.number, bytes16(number)), writeObject(tag, ...body)]));
  }

  sendSpdu(spdu: Buffer): void {
    for (let at = 0; at < spdu.length; at += PART_BYTES) {
      const end = at + PART_BYTES;
      this.#outgoing.push({
        tag: end < spdu.length ? TPDU.dataMore : TPDU.dataLast,
        body: spdu.subarray(at, end),
      });
    }
    this.onData?.();
  }

  /** As after a reset: there is no connection. */
  restart(connectionId?: number): void {
    this.#connectionId = connectionId;
    this.#sessions.clear();
    this.#outgoing = [];
    this.#incoming = [];
    this.#listener.restarted(connectionId !== undefined);
  }

  /** The response to a command TPDU. A module does not answer on a connection that it lacks. */
  respond(tpdu: Buffer): Buffer | undefined {
    const { tag, body } = readObject(tpdu, 1);
    const id = body.readUInt8();
    if (tag !== TPDU.create && id !== this.#connectionId) return undefined;
    let reply: CiObject | undefined;
    if (tag === TPDU.create || tag === TPDU.delete) {
      this.restart(tag === TPDU.create ? id : undefined);
      reply = { tag: tag === TPDU.create ? TPDU.createReply : TPDU.deleteReply, body: Buffer.alloc(0) };
    } else if (tag === TPDU.receive) reply = this.#outgoing.shift();
    else if (tag === TPDU.dataMore || tag === TPDU.dataLast) {
      this.#incoming.push(body.subarray(1));
      if (tag === TPDU.dataLast) this.#onSpdu(Buffer.concat(this.#incoming.splice(0)));
    }
    const status = writeObject(TPDU.status, [id, this.#outgoing.length > 0 ? DATA_AVAILABLE : 0]);
    return reply ? Buffer.concat([writeObject(reply.tag, [id], reply.body), status]) : status;
  }

  #onSpdu(spdu: Buffer): void {
    if (spdu.length === 0) return;
    const { tag, body, rest } = readObject(spdu, 1);
    if (tag === SPDU.openReply && body[0] === 0) {
      this.#sessions.set(body.readUInt32BE(1), body.readUInt16BE(5));
      this.#listener.opened(body.readUInt32BE(1));
    } else if (tag === SPDU.close) {
      this.sendSpdu(writeObject(SPDU.closeReply, [0], body));
      this.#forget(body.readUInt16BE());
    } else if (tag === SPDU.number) {
      const resource = this.#resourceOf(body.readUInt16BE());
      if (resource !== undefined)
        for (const apdu of readObjects(rest, APDU_TAG_BYTES)) this.#listener.apdu(resource, apdu);
    }
  }

  #resourceOf(number: number): number | undefined {
    return [...this.#sessions].find((entry) => entry[1] === number)?.[0];
  }

  #forget(number: number): void {
    const resource = this.#resourceOf(number);
    if (resource !== undefined && this.#sessions.delete(resource)) this.#listener.closed(resource);
  }
}
