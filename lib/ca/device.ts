// What the EN 50221 host needs of a Common Interface. The kernel's CA device, a tuner's relay of one,
// and the software module all stand behind this.

/** `present`: a module is in, and is starting or cannot. */
export type SlotState = 'empty' | 'present' | 'ready';

/** The longest TPDU that is taken from a module. Real ones send a few hundred bytes at a time. */
export const MAX_TPDU_BYTES = 4096;

/** Each call settles in bounded time, and rejects with an error that says why in one line. */
export interface CaDevice {
  /** Opens the device if it is not open. */
  slotCount(): Promise<number>;
  state(slot: number): Promise<SlotState>;
  /** The kernel's common driver resets every slot of the device, whichever is named. */
  reset(slot: number): Promise<void>;
  /**
   * Sends a command TPDU, and resolves with the response, or with nothing when none comes in time.
   * A response that is too long is cut, and is still longer than MAX_TPDU_BYTES.
   */
  exchange(
    slot: number,
    connectionId: number,
    tpdu: Uint8Array,
    timeoutMs: number,
  ): Promise<Uint8Array | undefined>;
  /** Of a device that can tell when its module has something to send, and so needs few polls. Replaces the last listener. */
  onData?(listener: () => void): void;
  /** Idempotent, and never rejects. */
  close(): Promise<void>;
}

/** The way through the module of a stand-alone slot. Packets come back in order, and late. */
export interface StreamPort {
  /** Whole packets, which are the port's from here on. */
  write(packets: Uint8Array): Promise<void>;
  /** Resolves with what has come back, cut anywhere; with no bytes when nothing comes in time. */
  read(timeoutMs: number): Promise<Uint8Array>;
  /** Idempotent, and never rejects. */
  close(): Promise<void>;
}
