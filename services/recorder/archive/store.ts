// The archive's folder as a whole: whether it is there, what is in it, and who is using a recording.
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceContext } from '../../../lib/bus/context.js';
import { StreamEnd } from '../../../lib/bus/stream-end.js';
import { describeError, errorCode, PlainError } from '../../../lib/runtime/errors.js';
import type { Closeable } from '../../../lib/runtime/lifetime.js';
import { printable } from '../../../lib/runtime/printable.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { EventInit, Recording } from '../../../proto/index.js';
import { Catalog } from './catalog.js';
import { disk, ifPresent } from './disk.js';
import { readFolder, type Entry, type Folder } from './folder.js';
import { encodeName, leafName, withSuffix, type Name } from './names.js';
import { writeNotes, type Notes } from './notes.js';
import { applyFindings, scan } from './scan.js';

/** Tells the archive from the empty folder that is left where a disk is not mounted. */
export const MARKER = '.zapbus-archive';
/** VDR reads its folder again when this file changes, and so do we. */
const UPDATE = '.update';
const PROBE_MS = 5000;
const RESCAN_MS = 600_000;
const MAX_COPIES = 1000;
const REFUSED_NAME = ['EINVAL', 'EILSEQ', 'ENOENT'];

type Use = 'being cut' | 'being indexed';

export interface StoreContext extends Pick<ServiceContext, 'settings' | 'log'> {
  emit: (event: EventInit) => void;
}

export function placesOf({ recordings, data }: StoreContext['settings']): {
  root: string;
  catalogFile: string;
} {
  return {
    root: recordings ?? join(data, 'recordings'),
    catalogFile: join(data, 'recorder', 'catalog.jsonl'),
  };
}

export function wrongState(message: string): StreamEnd {
  return new StreamEnd('END_REASON_WRONG_STATE', message);
}

export class Store {
  readonly root: string;
  readonly catalog: Catalog;
  readonly context: StoreContext;
  /** Why the archive is unavailable. Empty when it is there. */
  problem = '';
  isScanned = false;
  /** The recordings that are being written. */
  readonly writing = new Set<string>();
  /** How recordings ended while their disk was away or full. Each is stored when its folder is next read. */
  readonly unstored = new Map<string, Notes>();
  readonly #uses = new Map<string, Use>();
  readonly #spared = new Map<string, number>();
  readonly #turns = new Map<string, Promise<unknown>>();
  readonly #stopping = new AbortController();
  #timer: Closeable | undefined;
  #probe: Promise<void> | undefined;
  #scans: Promise<unknown> = Promise.resolve();
  #scannedAtMs = 0;
  #updatedAtMs = 0;

  constructor(context: StoreContext) {
    this.context = context;
    const { root, catalogFile } = placesOf(context.settings);
    this.root = root;
    this.catalog = new Catalog(catalogFile, root, context.log);
  }

  /** Resolves once the folder has been read, or found to be away. */
  async start(): Promise<void> {
    await this.rescan();
    if (this.#stopping.signal.aborted) return;
    this.#timer = every(PROBE_MS, () => void this.#watch());
  }

  /** `thorough` also reads the folders that look unchanged. `forget` accepts an empty folder. Never rejects. */
  async rescan({ thorough = false, forget = false } = {}): Promise<void> {
    const run = async (): Promise<void> => {
      this.#scannedAtMs = Date.now();
      if (forget) await this.#mark();
      if (!(await this.check())) return;
      const touched = (this.catalog.touched = new Set());
      const findings = await scan(this.root, this.catalog, thorough, this.#stopping.signal);
      this.catalog.touched = undefined;
      // A disk that went away meanwhile looks like one that was emptied.
      if (!(await this.check())) return;
      for (const [path, why] of [...findings.closed].slice(0, 3))
        this.context.log.warn(`cannot look into ${printable(join(this.root, path))}: ${why}`);
      for (const path of findings.leftovers)
        await disk.removeTree(join(this.root, path)).catch(() => undefined);
      const busy = new Set([...touched, ...this.writing, ...this.unstored.keys(), ...this.#turns.keys()]);
      if (!applyFindings(this.catalog, findings, busy)) return;
      this.context.emit({ kind: 'EVENT_KIND_RECORDINGS_CHANGED', message: 'the list of recordings changed' });
      void this.catalog.save();
    };
    await (this.#scans = this.#scans.then(run).catch((error: unknown) => {
      this.catalog.touched = undefined;
      if (!this.#stopping.signal.aborted) this.#setProblem(describeError(error));
    }));
    this.isScanned = true;
  }

  /** Whether the archive is there now. A disk that hangs is asked only once. */
  async check(): Promise<boolean> {
    this.#probe ??= this.#look()
      .then(
        () => this.#setProblem(''),
        (error: unknown) => this.#setProblem(describeError(error)),
      )
      .finally(() => (this.#probe = undefined));
    if (await Promise.race([this.#probe, sleep(PROBE_MS, true, { ref: false })]))
      this.#setProblem('it does not answer');
    return !this.problem;
  }

  /** Throws a `StreamEnd`, as do the methods below. */
  assertAvailable(): void {
    if (this.problem)
      throw new StreamEnd(
        'END_REASON_UNAVAILABLE',
        `the archive ${this.root} is unavailable: ${this.problem}`,
      );
  }

  entry(id: string): Entry {
    const entry = this.catalog.get(id);
    if (entry) return entry;
    throw new StreamEnd(
      'END_REASON_UNKNOWN_RECORDING',
      `there is no recording ${printable(id.slice(0, 40))}`,
    );
  }

  /** As a client sees it. */
  shown({ recording, resumePoints, path }: Entry, user = ''): Recording {
    const resumeMs = resumePoints.find(([name]) => name === user)?.[1];
    const recorder = this.context.settings['recorder-name'];
    const unavailable = Boolean(this.problem && path);
    return { ...recording, recorder, unavailable, ...(resumeMs !== undefined && { resumeMs }) };
  }

  /** Reads the folder of a recording, or the one that it has moved to, and brings the catalog up to date. */
  async read(id: string, path = this.entry(id).path): Promise<Folder> {
    if (!path) throw wrongState(`nothing was recorded: ${this.entry(id).recording.reason}`);
    this.assertAvailable();
    const unstored = this.unstored.get(id);
    if (unstored)
      await writeNotes(join(this.root, path), unstored).then(
        () => this.unstored.delete(id),
        () => undefined,
      );
    const folder = await ifPresent(readFolder(this.root, path, this.unstored.get(id)));
    if (!folder) {
      await this.check();
      this.assertAvailable();
      this.#scannedAtMs = 0;
      throw new StreamEnd('END_REASON_UNKNOWN_RECORDING', `the folder of recording ${id} is gone`);
    }
    folder.recording.id = id;
    if (folder.notes) folder.notes.id = id;
    // The writer knows better how far it is.
    if (!this.writing.has(id)) this.catalog.put(folder);
    else this.entry(id).resumePoints = folder.resumePoints;
    return folder;
  }

  /** Runs `work` once all that came before it for this recording has ended. */
  async inTurn<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    const mine = (this.#turns.get(id) ?? Promise.resolve()).then(work, work);
    this.#turns.set(id, mine);
    try {
      return await mine;
    } finally {
      if (this.#turns.get(id) === mine) this.#turns.delete(id);
    }
  }

  /** Keeps a recording as and where it is, until the function that is returned is called. */
  use(id: string, what: Use): () => void {
    this.#uses.set(id, what);
    return () => this.#uses.delete(id);
  }

  useOf(id: string): Use | 'being recorded' | undefined {
    return this.writing.has(id) ? 'being recorded' : this.#uses.get(id);
  }

  /** Keeps it only from being removed for its space, while it is played or a command has it. */
  spare(id: string): () => void {
    this.#spared.set(id, (this.#spared.get(id) ?? 0) + 1);
    return () => {
      const left = (this.#spared.get(id) ?? 0) - 1;
      if (left > 0) this.#spared.set(id, left);
      else this.#spared.delete(id);
    };
  }

  isWanted(id: string): boolean {
    return this.#spared.has(id) || this.useOf(id) !== undefined;
  }

  /** Makes an empty folder that no recording has had, be it in the bin, and resolves with its path. */
  async claim(name: Name, edited: boolean, startedAtMs: number, channelNumber: number): Promise<string> {
    let parent = join(...encodeName(name, { edited }));
    await disk.makeFolder(join(this.root, parent), { recursive: true }).catch((error: unknown) => {
      if (!REFUSED_NAME.includes(errorCode(error) ?? '')) throw error;
      parent = join(...encodeName(name, { edited, portable: true }));
    });
    for (let copy = 0; copy < MAX_COPIES; copy++) {
      const path = join(parent, leafName(startedAtMs, channelNumber, copy));
      if (await ifPresent(disk.stat(join(this.root, withSuffix(path, 'del'))))) continue;
      try {
        await disk.makeFolder(join(this.root, parent), { recursive: true });
        await disk.makeFolder(join(this.root, path));
        return path;
      } catch (error) {
        // The parent is missing when the last recording in it was removed just now.
        if (errorCode(error) !== 'EEXIST' && errorCode(error) !== 'ENOENT') throw error;
      }
    }
    throw new PlainError(`no folder can be made in ${printable(parent)}; choose another title`);
  }

  /** Removes the folders above a recording that has gone, as far as they are empty. */
  async prune(path: string): Promise<void> {
    try {
      for (let above = dirname(path); above !== '.'; above = dirname(above))
        await disk.removeEmpty(join(this.root, above));
    } catch {
      // Something is in it.
    }
  }

  /** Tells clients, and a VDR that shares the folder. */
  announce(event: EventInit): void {
    this.context.emit(event);
    if (this.problem) return;
    const file = join(this.root, UPDATE);
    disk
      .touch(file)
      .then(async () => (this.#updatedAtMs = (await disk.stat(file)).mtimeMs))
      .catch(() => undefined);
  }

  async close(): Promise<void> {
    void this.#timer?.close();
    this.#stopping.abort();
    await this.catalog.save();
  }

  async #mark(): Promise<void> {
    await disk.makeFolder(this.root, { recursive: true });
    // An archive that can only be read is still one.
    await disk.touch(join(this.root, MARKER)).catch(() => undefined);
  }

  async #look(): Promise<void> {
    if (await ifPresent(disk.stat(join(this.root, MARKER)))) return;
    const known = this.catalog.all().filter(({ path }) => path);
    const names = new Set((await ifPresent(disk.list(this.root)))?.map(({ name }) => name));
    if (known.length > 0 && !known.some(({ path }) => names.has(path.split('/')[0] ?? '')))
      throw new PlainError(
        'its recordings are not there; mount its disk, or run "zapbus recordings rescan --forget"',
      );
    await this.#mark();
  }

  #setProblem(problem: string): void {
    if (problem === this.problem) return;
    const wasAway = Boolean(this.problem);
    this.problem = problem;
    const message = `the archive ${this.root} is ${problem ? `unavailable: ${problem}` : 'back'}`;
    this.context.log[problem ? 'warn' : 'info'](message);
    if (wasAway !== Boolean(problem)) this.context.emit({ kind: 'EVENT_KIND_RECORDINGS_CHANGED', message });
    if (!problem) this.#scannedAtMs = 0;
  }

  async #watch(): Promise<void> {
    if (this.catalog.touched || !(await this.check())) return;
    const update = await disk.stat(join(this.root, UPDATE)).catch(() => undefined);
    const isUpdated = (update?.mtimeMs ?? 0) > Math.max(this.#updatedAtMs, this.#scannedAtMs);
    if (update) this.#updatedAtMs = update.mtimeMs;
    if (isUpdated || Date.now() - this.#scannedAtMs >= RESCAN_MS) await this.rescan();
  }
}
