// Plays one source at a time in a video element, and opens it again by itself for as long as it fails.
import { connections } from '../api/connection.js';
import { asError } from '../api/query.js';
import { ApiError, ask } from '../api/rpc.js';
import { Store } from '../api/store.js';
import { abilities } from './abilities.js';
import type { Engine, Feed } from './engine.js';
import { readMaster, type Master } from './master.js';
import { height, language, volume } from './preferences.js';

const REWIND_SECONDS = 4 * 3600;
const TICK_MS = 250;
const RETRY_MS = { first: 1000, last: 8000 };
/** Channels that are passed faster than this are not tuned. */
const ZAP_MS = 350;
/** A live stream's first picture shows at once, and moves when this much is there, so that it need not halt. */
const HEAD_START = { seconds: 1.5, patienceMs: 2500 };
const STUCK_MS = 30_000;
/** The index and the playlist of a recording differ by less about its length. */
const END_SLACK_MS = 500;
const NO_ENGINE = new Error(
  'this browser plays no H.264 video. Use another one, or open the link under Options in a player such as VLC',
);

export interface Source {
  /** Such as `stream/ID` or `recordings/ID`. */
  path: string;
  /** Absent for a live channel. */
  startMs?: number;
}

export interface Status {
  phase: 'idle' | 'opening' | 'waiting' | 'playing' | 'paused' | 'ended';
  /** It stays while the stream is being tried again. */
  failure?: Error;
  master?: Master;
  /** What the browser does not allow before a press. */
  withheld?: 'sound' | 'playing';
}

export interface Clock {
  positionMs: number;
  startMs: number;
  endMs: number;
}

const reasonOf = (error?: Error): string => (error instanceof ApiError ? error.reason : '');

export class Playback {
  readonly video = Object.assign(document.createElement('video'), { playsInline: true, tabIndex: -1 });
  readonly status = new Store<Status>({ phase: 'idle' });
  readonly clock = new Store<Clock>({ positionMs: 0, startMs: 0, endMs: 0 });
  /** The server ends this player's last stream when it asks for the next. */
  readonly #name = `web-${crypto.getRandomValues(new Uint32Array(2)).join('-')}`;
  readonly #closing = new AbortController();
  #attempt = new AbortController();
  #source: Source | undefined;
  #engine: Engine | undefined;
  #track: number | undefined;
  #can = abilities.can;
  #wantsToPlay = true;
  #isStarting = false;
  #timer = 0;
  #retryMs = RETRY_MS.first;
  #chosenAtMs = -Infinity;
  #movedAtMs = 0;

  constructor() {
    const { video } = this;
    const { signal } = this.#closing;
    video.volume = Math.min(1, Math.max(0, Number(volume.value) || 0)) || 1;
    for (const name of ['loadeddata', 'playing', 'pause', 'waiting', 'seeking', 'seeked', 'ended'])
      video.addEventListener(name, () => this.#tick());
    video.addEventListener('error', () => void this.#broke(video.error?.message ?? ''));
    addEventListener('pagehide', () => this.#release(), { signal });
    const ticker = setInterval(() => this.#tick(), TICK_MS);
    const unsubscribe = connections.subscribe(
      () => reasonOf(this.status.value.failure) === 'away' && this.reopen(),
    );
    signal.addEventListener('abort', () => {
      clearInterval(ticker);
      unsubscribe();
    });
  }

  get isLive(): boolean {
    return this.#source?.startMs === undefined;
  }

  /** With no source it stops, and frees the tuner. */
  play(source: Source | undefined): void {
    this.#stop();
    if (!source) this.#release();
    const isZapping = performance.now() - this.#chosenAtMs < ZAP_MS;
    this.#source = source;
    this.#track = undefined;
    this.#wantsToPlay = true;
    this.#retryMs = RETRY_MS.first;
    this.clock.set({ positionMs: source?.startMs ?? 0, startMs: 0, endMs: 0 });
    const { withheld } = this.status.value;
    this.status.set({ phase: source ? 'opening' : 'idle', ...(withheld === 'sound' && { withheld }) });
    if (!source) return;
    this.#chosenAtMs = performance.now();
    this.#timer = window.setTimeout(() => this.reopen(), isZapping ? ZAP_MS : 0);
  }

  /** A recording goes on where it is, and a channel at the present. */
  reopen(): void {
    this.#stop();
    if (!this.#source) return;
    const { signal } = this.#attempt;
    this.#update({ phase: 'opening' });
    this.#open(this.#source, signal).catch((error: unknown) => signal.aborted || this.#fail(asError(error)));
  }

  /** `number` counts from 1. Its language is preferred from now on. */
  chooseTrack(number: number): void {
    const { master } = this.status.value;
    const track = master?.tracks[number - 1];
    if (!master || !track) return;
    if (/^[a-z]{3}$/.test(track.language) && !track.isDescription) language.set(track.language);
    this.#track = number;
    this.#update({ master: { ...master, track: number } });
    this.reopen();
  }

  setPaused(isPaused: boolean): void {
    this.#wantsToPlay = !isPaused;
    if (!this.#engine) return;
    this.#isStarting = false;
    if (isPaused) this.video.pause();
    else void this.#start();
    this.#tick();
  }

  seek(positionMs: number): void {
    const { startMs, endMs } = this.clock.value;
    if (endMs <= startMs) return;
    const withinMs = Math.min(Math.max(positionMs, startMs), endMs);
    if (this.#engine) this.video.currentTime = withinMs / 1000;
    this.clock.set({ startMs, endMs, positionMs: withinMs });
  }

  /** As `seek`, to a place that the recording is known to have, though the player may not know of it yet. */
  goTo(positionMs: number): void {
    const clock = this.clock.value;
    if (clock.endMs > 0 && positionMs < clock.endMs + END_SLACK_MS) this.seek(positionMs);
    else {
      this.clock.set({ ...clock, positionMs });
      this.reopen();
    }
  }

  skip(deltaMs: number): void {
    const { positionMs, endMs } = this.clock.value;
    if (deltaMs < 0 || positionMs < endMs) this.seek(positionMs + deltaMs);
  }

  setMuted(isMuted: boolean): void {
    this.video.muted = isMuted;
    if (this.status.value.withheld === 'sound') this.#update({ withheld: undefined });
  }

  close(): void {
    this.play(undefined);
    this.#closing.abort();
  }

  async #open({ path }: Source, signal: AbortSignal): Promise<void> {
    if (abilities.engine === 'none') throw NO_ENGINE;
    const query = Object.entries({
      // With a name a channel starts on one segment, which is too little for a browser's own HLS player.
      player: this.isLive && abilities.engine === 'native' ? '' : this.#name,
      can: this.#can.join(),
      audio: String(this.#track ?? language.value),
      height: height.value,
      rewind: this.isLive ? String(REWIND_SECONDS) : '',
    }).filter(([, value]) => value);
    const loading =
      abilities.engine === 'script' ? import('./script-engine.js') : import('./native-engine.js');
    const [master, { startEngine }] = await Promise.all([
      readMaster(`${path}.m3u8?${String(new URLSearchParams(query))}`, signal),
      loading.catch(() => Promise.reject(new Error('the player could not be loaded. Load the page anew'))),
    ]);
    if (signal.aborted) return;
    const feed: Feed = {
      video: this.video,
      url: master.url,
      startSeconds: this.isLive ? undefined : this.clock.value.positionMs / 1000,
      onBreak: (problem, url) => void this.#broke(problem, url),
    };
    this.#wantsToPlay ||= this.isLive;
    this.#isStarting = true;
    this.#movedAtMs = performance.now();
    this.#engine = startEngine(feed);
    this.#update({ master, failure: undefined });
    this.#tick();
  }

  async #start(): Promise<void> {
    const { video } = this;
    const isRefused = (): Promise<boolean> =>
      video.play().then(
        () => false,
        (error: unknown) => asError(error).name === 'NotAllowedError',
      );
    if (this.status.value.withheld === 'playing') this.#update({ withheld: undefined });
    if (!(await isRefused())) return;
    // Most browsers let a picture move unasked if it is silent.
    video.muted = true;
    this.#update({ withheld: 'sound' });
    if (this.status.value.master?.video !== 'none' && !(await isRefused())) return;
    video.muted = false;
    this.#update({ withheld: 'playing' });
  }

  #tick(): void {
    if (!this.#engine) return;
    const { video } = this;
    const { currentTime, buffered, readyState } = video;
    const nowMs = performance.now();
    if (this.#isStarting) {
      const aheadSeconds = buffered.length > 0 ? buffered.end(buffered.length - 1) - currentTime : 0;
      const isReady = aheadSeconds >= HEAD_START.seconds || nowMs - this.#movedAtMs > HEAD_START.patienceMs;
      // A browser's own HLS player keeps its own head start.
      if (!isReady && this.isLive && abilities.engine === 'script') return;
      this.#isStarting = false;
      if (this.#wantsToPlay) void this.#start();
    }
    if (readyState >= video.HAVE_METADATA && (readyState > video.HAVE_METADATA || currentTime > 0)) {
      const [start, end] = this.#engine.range();
      if (currentTime * 1000 !== this.clock.value.positionMs) this.#movedAtMs = nowMs;
      this.clock.set({ positionMs: currentTime * 1000, startMs: start * 1000, endMs: end * 1000 });
      // Headphones and the system's own controls pause it too.
      this.#wantsToPlay = !video.paused;
    }
    const isMoving = readyState >= video.HAVE_FUTURE_DATA && !video.seeking;
    const phase = video.ended ? 'ended' : video.paused ? 'paused' : isMoving ? 'playing' : 'waiting';
    if (video.paused) this.#movedAtMs = nowMs;
    if (phase === 'playing') this.#retryMs = RETRY_MS.first;
    if (phase !== this.status.value.phase) this.#update({ phase });
    if (nowMs - this.#movedAtMs > STUCK_MS)
      void this.#broke(`nothing has come for ${STUCK_MS / 1000} s`, this.status.value.master?.url);
  }

  /** The server tells why a stream has ended to whoever asks again. */
  async #broke(problem: string, url?: string): Promise<void> {
    if (!this.#engine) return;
    this.#stop();
    const { signal } = this.#attempt;
    const refusal = await ask(url ?? this.status.value.master?.url ?? '', { signal }).then(
      (response) => void response.body?.cancel(),
      asError,
    );
    if (signal.aborted) return;
    // A browser may claim a codec that it then fails on.
    if (!refusal && !url) this.#can = [];
    this.#fail(
      refusal ?? new Error(`the ${url ? 'stream broke off' : 'browser cannot decode it'}: ${problem}`),
    );
  }

  #fail(error: Error): void {
    const { failure } = this.status.value;
    // Who took the tuner says more than that there is none.
    const keepsLast =
      reasonOf(failure) === 'END_REASON_DISPLACED' && reasonOf(error) === 'END_REASON_NO_TUNER';
    this.#update({ phase: 'idle', failure: keepsLast ? failure : error });
    if (error === NO_ENGINE) return;
    this.#timer = window.setTimeout(() => this.reopen(), this.#retryMs);
    this.#retryMs = Math.min(this.#retryMs * 2, RETRY_MS.last);
  }

  #stop(): void {
    clearTimeout(this.#timer);
    this.#attempt.abort();
    this.#attempt = new AbortController();
    const engine = this.#engine;
    this.#engine = undefined;
    engine?.close();
  }

  /** Without this the server would wait some seconds for the next request. */
  #release(): void {
    if (this.#source)
      fetch(`hls/players/${this.#name}`, { method: 'DELETE', keepalive: true }).catch(() => undefined);
  }

  #update(change: Partial<Status>): void {
    this.status.set({ ...this.status.value, ...change });
  }
}
