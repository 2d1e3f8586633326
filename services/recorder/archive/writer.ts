// Writes one recording: numbered files, index, and a checkpoint that says how far both are safe.
//
// The stream goes first, then the index, then, once both are synced, the checkpoint. Opening cuts files and
// index back to the checkpoint, so whatever instant a crash came at, they agree with its position.
import type { Batch } from '../../../lib/bus/batch.js';
import { ErrorCounter } from '../../../lib/mpegts/error-counter.js';
import { describeError, PlainError } from '../../../lib/runtime/errors.js';
import { TableCounters } from '../../../lib/si/table-counters.js';
import { isFull } from './disk.js';
import { updateInfo } from './folder.js';
import { FrameIndexer } from './frame-indexer.js';
import { MAX_FILE_NUMBER, type Frame } from './index-file.js';
import { cleanText } from './names.js';
import { MAX_GAPS, writeNotes, type Checkpoint, type Notes } from './notes.js';
import { OpenFiles, type Piece } from './open-files.js';
import { frameToMs } from './vdr-text.js';

const FLUSH = { bytes: 512 << 10, ms: 200 };
const CHECKPOINT_MS = 2000;
/** `append` makes its caller wait above the first, and refuses one who does not wait above the second. */
const QUEUE_BYTES = { wait: 512 << 10, refuse: 16 << 20 };
const MAX_POSITION_LENGTH = 1024;

export interface Gap {
  startedAtMs: number;
  durationMs: number;
  reason: string;
}

export interface Progress {
  sizeBytes: number;
  durationMs: number;
  framesPerSecond: number;
  errorCount: number;
  gapCount: number;
}

export interface WriterOptions {
  maxFileBytes: number;
  /** Nothing is written before this resolves. */
  held?: Promise<unknown> | undefined;
  /** The disk is full. Resolves with whether anything was removed. */
  makeRoom(): Promise<boolean>;
  progress(progress: Progress, addedBytes: number): void;
  /** The files are closed. The state in `notes` is still `recording` after `close`. */
  ended(notes: Notes): Promise<void>;
}

export class RecordingWriter {
  readonly id: string;
  /** Resolves once the files are closed, for whatever reason. */
  readonly ended: Promise<void>;
  readonly #folder: string;
  readonly #notes: Notes;
  readonly #options: WriterOptions;
  readonly #indexer: FrameIndexer;
  readonly #tables: TableCounters;
  #errors = new ErrorCounter();
  /** The end of what was appended. */
  readonly #tip: Omit<Checkpoint, 'indexer' | 'tables'>;
  #pieces: Piece[] = [];
  #frames: Frame[] = [];
  #queuedBytes = 0;
  readonly #files: OpenFiles;
  #work: Promise<unknown>;
  #nextFlush: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #checkedAtMs = performance.now();
  /** The end of the last flush that succeeded. */
  #written: Checkpoint | undefined;
  #writtenRate = 0;
  #failure: PlainError | undefined;
  #ending: Promise<void> | undefined;
  #markEnded = (): void => undefined;

  /** Cuts the folder back to the checkpoint of `notes`, and goes on from there. */
  static async open(folder: string, notes: Notes, options: WriterOptions): Promise<RecordingWriter> {
    const writer = new RecordingWriter(folder, notes, options);
    await writer.#files.cutBack(notes.checkpoint);
    await writeNotes(folder, { ...notes, checkpoint: (notes.checkpoint = writer.#snapshot()) });
    return writer;
  }

  private constructor(folder: string, notes: Notes, options: WriterOptions) {
    this.id = notes.id;
    this.ended = new Promise((resolve) => (this.#markEnded = resolve));
    this.#folder = folder;
    this.#files = new OpenFiles(folder);
    this.#notes = notes;
    this.#options = options;
    this.#work = options.held ?? Promise.resolve();
    const { checkpoint } = notes;
    this.#indexer = new FrameIndexer(checkpoint?.indexer);
    this.#tables = new TableCounters(checkpoint?.tables);
    this.#tip = { atMs: 0, fileNumber: 1, fileBytes: 0, totalBytes: 0, frames: 0, ...checkpoint };
  }

  /** That of the last batch appended; at first, that of the last one in the files. Go on after it. */
  get position(): string | undefined {
    return this.#tip.position;
  }

  /** The `timeMs` of that batch, or 0. */
  get lastTimeMs(): number {
    return this.#tip.atMs;
  }

  get frames(): number {
    return this.#tip.frames;
  }

  get sizeBytes(): number {
    return this.#tip.totalBytes;
  }

  /**
   * Takes a batch as the demux service made it, and does not change it. A recording begins at the first
   * `startOffset`. Resolves at once unless the disk is behind: wait for it before appending more. Rejects
   * when writing has failed; the recording is then marked as failed, and this writer is of no more use.
   */
  async append(
    batch: Pick<Batch, 'packets' | 'startOffset'> & Partial<Batch>,
    position: string,
  ): Promise<void> {
    if (this.#failure) throw this.#failure;
    if (this.#ending) throw new PlainError('the recording has ended');
    if (position.length > MAX_POSITION_LENGTH) throw new Error('the position is too long');
    if (this.#queuedBytes > QUEUE_BYTES.refuse) throw new Error('append was called without waiting');
    const tip = this.#tip;
    const { packets, startOffset } = batch;
    const isLong = tip.fileBytes >= this.#options.maxFileBytes && tip.fileNumber < MAX_FILE_NUMBER;
    if (startOffset !== undefined && (tip.totalBytes === 0 || isLong)) {
      if (isLong) {
        this.#add(packets.subarray(0, startOffset));
        tip.fileNumber++;
        tip.fileBytes = 0;
      }
      this.#add(packets.subarray(startOffset), 0);
    } else if (tip.totalBytes > 0) this.#add(packets, startOffset);
    tip.position = position;
    tip.atMs = Math.round(batch.timeMs ?? Date.now());

    if (this.#queuedBytes > QUEUE_BYTES.wait) await this.#flushSoon();
    else if (this.#queuedBytes >= FLUSH.bytes) void this.#flushSoon();
    else this.#timer ??= setTimeout(() => void this.#flushSoon(), FLUSH.ms);
  }

  /** Says that a part of the broadcast is missing between the last batch and the next. */
  noteGap({ startedAtMs, durationMs, reason }: Gap): void {
    const whole = (ms: number): number => Math.max(Math.round(ms), 0) || 0;
    const positionMs = frameToMs(this.#tip.frames, this.#indexer.framesPerSecond);
    const gap = { positionMs, startedAtMs: whole(startedAtMs), durationMs: whole(durationMs) };
    if (this.#notes.gapCount++ < MAX_GAPS) this.#notes.gaps.push({ ...gap, reason: cleanText(reason, 200) });
    // The counters jump here, which is no further error.
    this.#errors = new ErrorCounter();
    this.#checkedAtMs = -Infinity;
  }

  /** Resolves once all that was appended is safe. Rejects as `append` does. */
  async sync(): Promise<void> {
    this.#checkedAtMs = -Infinity;
    await (this.#ending ?? this.#flushSoon());
    if (this.#failure) throw this.#failure;
  }

  /** One that has received nothing is marked as failed. None of these three rejects, and the first counts. */
  finish(reason = 'it reached its end'): Promise<void> {
    if (this.#tip.totalBytes === 0) return this.fail(`nothing was received: ${reason}`);
    return this.#end('finished', reason);
  }

  fail(reason: string): Promise<void> {
    return this.#end('failed', reason);
  }

  /** Leaves it unfinished, to be opened again: for a recorder that is stopping, which `leftBy` names. */
  close(leftBy = ''): Promise<void> {
    return this.#end('recording', '', leftBy);
  }

  #add(original: Uint8Array, startOffset?: number): void {
    if (original.length === 0) return;
    const tip = this.#tip;
    const packets = new Uint8Array(original);
    this.#tables.number(packets);
    const errors = this.#errors;
    errors.push(packets);
    this.#notes.errorCount += errors.transport + errors.continuity;
    errors.transport = errors.continuity = 0;

    const place = { fileNumber: tip.fileNumber, offset: tip.fileBytes };
    const frames = this.#indexer.push(packets, place, startOffset);
    this.#frames.push(...frames);
    const last = this.#pieces.at(-1);
    if (last?.fileNumber === tip.fileNumber) last.parts.push(packets);
    else this.#pieces.push({ ...place, parts: [packets] });
    tip.frames += frames.length;
    tip.fileBytes += packets.length;
    tip.totalBytes += packets.length;
    this.#queuedBytes += packets.length;
  }

  #snapshot(): Checkpoint {
    return { ...this.#tip, indexer: this.#indexer.state, tables: this.#tables.state };
  }

  /** Resolves when what is queued now has been written, or has failed. */
  #flushSoon(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#nextFlush ??= this.#work.then(async () => {
      this.#nextFlush = undefined;
      if (this.#failure) return;
      await this.#flush().catch((error: unknown) => {
        this.#failure = new PlainError(`cannot write the recording: ${describeError(error)}`);
        void this.fail(this.#failure.message);
      });
    });
    return (this.#work = this.#nextFlush);
  }

  async #flush(): Promise<void> {
    const [pieces, frames, addedBytes] = [this.#pieces, this.#frames, this.#queuedBytes];
    [this.#pieces, this.#frames] = [[], []];
    const checkpoint = this.#snapshot();
    const { errorCount, gapCount } = this.#notes;
    const notes = { ...this.#notes, gaps: [...this.#notes.gaps], checkpoint };
    const { framesPerSecond } = this.#indexer;
    const isDue = performance.now() - this.#checkedAtMs >= CHECKPOINT_MS;
    if (isDue) this.#checkedAtMs = performance.now();

    for (let isWritten = false; !isWritten;) {
      try {
        await this.#files.write(pieces, checkpoint.frames - frames.length, frames);
        isWritten = true;
      } catch (error) {
        if (!isFull(error) || !(await this.#options.makeRoom())) throw error;
      }
    }
    this.#written = checkpoint;
    this.#queuedBytes -= addedBytes;
    const durationMs = frameToMs(checkpoint.frames, framesPerSecond);
    const sizeBytes = checkpoint.totalBytes;
    this.#options.progress({ sizeBytes, durationMs, framesPerSecond, errorCount, gapCount }, addedBytes);
    // The rate of radio is a mean that never stands still.
    if (Math.abs(framesPerSecond - this.#writtenRate) > framesPerSecond / 2000) {
      await updateInfo(this.#folder, { F: framesPerSecond });
      this.#writtenRate = framesPerSecond;
    }
    if (!isDue) return;
    await this.#files.sync();
    await writeNotes(this.#folder, notes);
    this.#notes.checkpoint = checkpoint;
  }

  #end(state: Notes['state'], reason: string, leftBy = ''): Promise<void> {
    const ignore = (): void => undefined;
    const end = async (): Promise<void> => {
      const last = state === 'recording' ? [] : this.#indexer.finish();
      this.#frames.push(...last);
      this.#tip.frames += last.length;
      this.#checkedAtMs = -Infinity;
      await this.#flushSoon();
      await this.#files.close();
      [this.#pieces, this.#frames] = [[], []];
      const notes = this.#notes;
      if (this.#failure) {
        notes.checkpoint = this.#written ?? notes.checkpoint;
        await this.#files.cutBack(notes.checkpoint).catch(ignore);
      }
      notes.state = this.#failure ? 'failed' : state;
      notes.reason = cleanText(this.#failure?.message ?? reason);
      notes.leftBy = leftBy;
      notes.endedAtMs = notes.state === 'recording' ? 0 : Date.now();
      await updateInfo(this.#folder, {
        F: this.#indexer.framesPerSecond,
        O: notes.errorCount + notes.gapCount,
      }).catch(ignore);
      await this.#options.ended(notes);
    };
    return (this.#ending ??= end().finally(this.#markEnded));
  }
}
