// The archive: the recordings of one recorder, in VDR's layout. This is all that whoever records needs.
import { join } from 'node:path';
import { describeError, PlainError } from '../../../lib/runtime/errors.js';
import type { Closeable } from '../../../lib/runtime/lifetime.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { Recording } from '../../../proto/index.js';
import { Commands } from '../commands/index.js';
import { Jobs } from '../commands/jobs.js';
import { notesOf, purge } from './changes.js';
import { disk } from './disk.js';
import { INFO_FILE, STATES } from './folder.js';
import { writeNotes, type Notes } from './notes.js';
import { Space } from './space.js';
import { complete, firstNotes, infoOf, unwritten, type FullSpec, type RecordingSpec } from './spec.js';
import { Store, wrongState, type StoreContext } from './store.js';
import { RecordingWriter } from './writer.js';

export type { RecordingSpec } from './spec.js';
export type { Gap, RecordingWriter } from './writer.js';

const UPKEEP_MS = 5000;
/** A recording that nobody has taken up for this long after a crash is marked as failed. */
const ABANDONED_MS = 600_000;
/** Of the entries for which nothing could be written, the newest are kept. */
const MAX_UNWRITTEN = 1000;

export class Archive {
  readonly store: Store;
  readonly space: Space;
  readonly jobs: Jobs;
  readonly commands: Commands;
  /** Resolves once the disk has been read, or found to be away. Before, `list` has what was last known. */
  readonly ready: Promise<void>;
  writtenBytes = 0;
  readonly #writers = new Map<string, RecordingWriter>();
  readonly #timer: Closeable;
  #isKeepingUp = false;

  /** Rejects only for a mistake in the settings. */
  static async open(context: StoreContext): Promise<Archive> {
    const jobs = new Jobs(context);
    const store = new Store(context);
    const commands = new Commands(context, jobs);
    await store.catalog.load();
    return new Archive(store, jobs, commands);
  }

  private constructor(store: Store, jobs: Jobs, commands: Commands) {
    this.store = store;
    this.jobs = jobs;
    this.commands = commands;
    this.space = new Space(store, (id, why) => purge(store, id, why));
    this.ready = store.start();
    this.#timer = every(UPKEEP_MS, () => void this.#keepUp());
  }

  /** Newest first, failed ones and the bin included. Their events have no description; `get` gives that. */
  list(): Recording[] {
    return this.store.catalog.all().map((entry) => this.store.shown(entry));
  }

  /** Nothing for an id that this archive does not have. */
  async get(id: string, user = ''): Promise<Recording | undefined> {
    const { store } = this;
    const entry = store.catalog.get(id);
    if (!entry?.path || store.problem) return entry && store.shown(entry, user);
    const folder = await store.inTurn(id, () => store.read(id));
    const { sizeBytes, durationMs, errorCount, gapCount } = store.entry(id).recording;
    return { ...store.shown(folder, user), sizeBytes, durationMs, errorCount, gapCount };
  }

  /**
   * Starts a recording, and the hook before it. Where that cannot be done it leaves a failed entry with the
   * reason, and rejects with a `PlainError`. With the id of such an entry it tries again; with the id of a
   * recording that has a folder it does what `reopen` does. So it is safe to repeat after a crash.
   */
  async create(given: RecordingSpec): Promise<RecordingWriter> {
    const spec = complete(given);
    const writer = await this.reopen(spec.id);
    if (writer) return writer;
    try {
      // Not in the recording's turn: making room waits for the turns of others.
      if (await this.store.check()) await this.space.makeRoom(spec.priority);
      return await this.store.inTurn(spec.id, () => this.#begin(spec));
    } catch (error) {
      const reason = `cannot start the recording: ${describeError(error)}`;
      await this.noteFailure(spec, reason);
      throw new PlainError(reason);
    }
  }

  /**
   * Takes up a recording again: after a crash, a pause or a failure. Go on after the writer's `position`.
   * Resolves with nothing where this archive has no folder for the id. Rejects with a `StreamEnd`: UNAVAILABLE
   * while the disk is away, WRONG_STATE for one that is open already, is in the bin or is not ours.
   */
  async reopen(id: string): Promise<RecordingWriter | undefined> {
    if (!this.store.catalog.get(id)?.path) await this.ready;
    if (!this.store.catalog.get(id)?.path) return undefined;
    await this.store.check();
    return this.store.inTurn(id, async () => {
      const folder = await this.store.read(id);
      const { title, deleted, priority } = folder.recording;
      const notes = notesOf(folder);
      const use = this.store.useOf(id);
      // A cut only reads what stays as it is.
      const why = deleted ? 'in the bin' : use === 'being cut' ? undefined : use;
      if (why ?? (!notes.checkpoint && folder.files.length > 0))
        throw wrongState(`"${title}" cannot go on: it is ${why ?? 'not as zapbus recorded it'}`);
      return this.#write(
        folder.path,
        { ...notes, state: 'recording', reason: '', endedAtMs: 0, leftBy: '' },
        priority,
      );
    });
  }

  /** The notes of a recording as they are on the disk now, where another recorder may have written them. */
  async notesOf(id: string): Promise<Notes | undefined> {
    const { store } = this;
    if (!store.catalog.get(id)?.path) return undefined;
    return (await store.inTurn(id, () => store.read(id))).notes;
  }

  /** Lists a recording that could not start, as for want of a tuner. Resolves with its id. Needs no disk. */
  async noteFailure(given: RecordingSpec, reason: string): Promise<string> {
    const recording = unwritten(complete(given), reason);
    const { id } = recording;
    const { catalog } = this.store;
    const known = catalog.get(id);
    if (known?.path) return id;
    const isNews = known?.recording.reason !== recording.reason;
    catalog.put({ path: '', changedAtMs: 0, device: 0, deletedAtMs: 0, resumePoints: [], recording });
    for (const old of catalog
      .all()
      .filter(({ path }) => !path)
      .slice(MAX_UNWRITTEN))
      catalog.remove(old.recording.id);
    if (isNews) this.#tellEnd(recording);
    await catalog.save();
    return id;
  }

  /** Open recordings are left unfinished, for the next start to take up. */
  async close(): Promise<void> {
    void this.#timer.close();
    await Promise.all([...this.#writers.values(), this.jobs].map((part) => part.close()));
    await this.store.close();
  }

  async #begin(spec: FullSpec): Promise<RecordingWriter> {
    const { store } = this;
    const { id, title, channel, startedAtMs, priority } = spec;
    store.assertAvailable();
    if (store.catalog.get(id)?.path) throw wrongState('it has been started already');
    const notes = firstNotes(spec);
    const path = await store.claim(spec, false, startedAtMs, channel.number);
    const folder = join(store.root, path);
    try {
      await writeNotes(folder, notes);
      await disk.replace(join(folder, INFO_FILE), infoOf(spec));
      const recording = store.shown(await store.read(id, path));
      const writer = await this.#write(
        path,
        notes,
        priority,
        this.commands.hook('before-recording', recording),
      );
      // After a crash, the recorder must know of this folder even if its disk is away.
      store.catalog.saveSoon();
      const message = `recording "${title}" has started`;
      store.context.log.info({ recordingId: id }, message);
      store.announce({
        kind: 'EVENT_KIND_RECORDING_STARTED',
        recordingId: id,
        channelId: channel.id,
        message,
      });
      return writer;
    } catch (error) {
      store.catalog.remove(id);
      await disk.removeTree(folder).catch(() => undefined);
      await store.prune(path);
      throw error;
    }
  }

  async #write(path: string, notes: Notes, priority: number, held?: Promise<void>): Promise<RecordingWriter> {
    const { store } = this;
    const { id } = notes;
    const { settings } = store.context;
    const writer = await RecordingWriter.open(
      join(store.root, path),
      { ...notes, recorder: settings['recorder-name'] },
      {
        maxFileBytes: settings['recording-file-mb'] * 2 ** 20,
        held,
        makeRoom: () => this.space.makeRoom(priority, { isFull: true }),
        progress: (progress, addedBytes) => {
          Object.assign(store.entry(id).recording, progress);
          this.writtenBytes += addedBytes;
        },
        ended: (last) => store.inTurn(id, () => this.#ended(path, last)),
      },
    );
    store.unstored.delete(id);
    await store.read(id, path);
    store.writing.add(id);
    this.#writers.set(id, writer);
    return writer;
  }

  async #ended(path: string, notes: Notes): Promise<void> {
    const { store } = this;
    const { id, state, reason, endedAtMs } = notes;
    this.#writers.delete(id);
    store.writing.delete(id);
    let entry = store.entry(id);
    try {
      await writeNotes(join(store.root, path), notes);
      entry = await store.read(id);
    } catch (error) {
      store.context.log.warn(`cannot store how "${notes.title}" ended: ${describeError(error)}`);
      store.catalog.put({
        ...entry,
        recording: { ...entry.recording, state: STATES[state], reason, endedAtMs },
      });
      store.unstored.set(id, notes);
      void store.catalog.save();
    }
    if (state !== 'recording') this.#tellEnd(store.shown(entry));
  }

  #tellEnd(recording: Recording): void {
    const { id, title, reason, channelId, path } = recording;
    const failed = recording.state === 'RECORDING_STATE_FAILED';
    const message = `recording "${title}" has ${failed ? 'failed' : 'finished'}: ${reason}`;
    this.store.context.log[failed ? 'warn' : 'info']({ recordingId: id }, message);
    const kind = failed ? 'EVENT_KIND_RECORDING_FAILED' : 'EVENT_KIND_RECORDING_FINISHED';
    this.store.announce({ kind, recordingId: id, channelId, message });
    if (path)
      void this.commands.hook('after-recording', recording, {
        release: this.store.spare(id),
      });
  }

  async #keepUp(): Promise<void> {
    const { store, space } = this;
    if (this.#isKeepingUp || store.problem || !store.isScanned) return;
    this.#isKeepingUp = true;
    try {
      const priorities = [...store.writing].map((id) => store.entry(id).recording.priority);
      await (priorities.length > 0 ? space.makeRoom(Math.max(...priorities)) : space.measure());
      await space.expireBin();
      for (const id of [...store.unstored.keys()]) await this.get(id);
      for (const { recording, changedAtMs } of store.catalog.all()) {
        if (recording.state !== 'RECORDING_STATE_RECORDING' || store.useOf(recording.id)) continue;
        if (Date.now() - changedAtMs > ABANDONED_MS) await this.#abandon(recording.id);
      }
    } catch (error) {
      store.context.log.debug(`while looking after the archive: ${describeError(error)}`);
    }
    this.#isKeepingUp = false;
  }

  async #abandon(id: string): Promise<void> {
    const { changedAtMs } = await this.store.inTurn(id, () => this.store.read(id));
    if (Date.now() - changedAtMs > ABANDONED_MS) await (await this.reopen(id))?.fail('its recorder stopped');
  }
}
