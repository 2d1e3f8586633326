// The named tokens, which all gateways on a bus share. Only the hash of each is stored.
import { createHash, randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Bus } from '../../../lib/bus/bus.js';
import { Poller } from '../../../lib/bus/poller.js';
import { SnapshotStore, type Snapshot } from '../../../lib/bus/snapshot-store.js';
import { StreamEnd } from '../../../lib/bus/stream-end.js';
import { BUCKETS } from '../../../lib/bus/streams.js';
import { subjects } from '../../../lib/bus/subjects.js';
import { describeError, PlainError } from '../../../lib/runtime/errors.js';
import type { Closeable } from '../../../lib/runtime/lifetime.js';
import { nearest } from '../../../lib/runtime/nearest.js';
import { decode, encode, type StoredToken, type Token, type TokenRole } from '../../../proto/index.js';
import type { Bearer } from './decide.js';

const MAX_TOKENS = 1000;
const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@'-]{0,63}$/u;
const POLL_MS = 5000;

/** 192 random bits cannot be guessed, so a slow hash would add nothing. The prefix lets a scanner find one. */
export function makeSecret(): string {
  return `zap_${randomBytes(24).toString('hex')}`;
}

export function hashOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

function badRequest(message: string): StreamEnd {
  return new StreamEnd('END_REASON_BAD_REQUEST', message);
}

function tidy(name: string): string {
  return name.trim().normalize('NFC');
}

function isNamed(name: string): (stored: StoredToken) => boolean {
  return ({ token }) => token?.name.toLowerCase() === tidy(name).toLowerCase();
}

export class Tokens extends EventEmitter<{ change: [] }> {
  readonly #bus: Bus;
  readonly #store: SnapshotStore;
  readonly #poller: Poller;
  readonly #subscription: Closeable;
  #snapshot: Snapshot | undefined;
  #byHash = new Map<string, StoredToken>();
  #queue: Promise<unknown> = Promise.resolve();

  /** Rejects when they can never be read. While they merely cannot be read yet, `isRead` is false. */
  static async open(bus: Bus): Promise<Tokens> {
    const tokens = new Tokens(bus);
    await tokens.#read().catch((error: unknown) => {
      if (error instanceof PlainError) throw error;
    });
    if (!tokens.isRead) tokens.#poller.retry();
    return tokens;
  }

  private constructor(bus: Bus) {
    super();
    this.#bus = bus;
    this.#store = new SnapshotStore(bus, BUCKETS.tokens);
    this.#poller = new Poller(bus, POLL_MS, () => this.#inTurn(() => this.#read()));
    this.#subscription = bus.subscribe(subjects.tokensChanged, this.#poller.soon);
  }

  get isRead(): boolean {
    return this.#snapshot !== undefined;
  }

  /** No token was ever made here. */
  get isUnused(): boolean {
    return this.#snapshot?.revision === 0;
  }

  /** From this gateway's copy, so that viewers come in while the bus is away. */
  bearerOf(hash: string): Bearer | undefined {
    const token = this.#byHash.get(hash)?.token;
    return token
      ? { name: token.name, role: token.role === 'TOKEN_ROLE_ADMIN' ? 'admin' : 'watch' }
      : undefined;
  }

  /** Oldest first. */
  async list(): Promise<Token[]> {
    await this.#inTurn(() => this.#read());
    return [...this.#byHash.values()].flatMap(({ token }) => token ?? []);
  }

  async create(name: string, role: TokenRole, secret: string): Promise<Token> {
    if (!NAME.test(tidy(name)))
      throw badRequest("a token's name is 1 to 64 letters, digits, spaces and ._@'-, such as kitchen");
    const token = { name: tidy(name), role, createdAtMs: Date.now() };
    await this.#update((tokens) => {
      if (tokens.some(isNamed(name)))
        throw badRequest(`there is a token "${token.name}" already; revoke it, or choose another name`);
      if (tokens.length >= MAX_TOKENS) throw badRequest(`there are ${MAX_TOKENS} tokens; revoke some first`);
      return [...tokens, { token, sha256: hashOf(secret) }];
    });
    return token;
  }

  async revoke(name: string): Promise<void> {
    await this.#update((tokens) => {
      const found = tokens.find(isNamed(name));
      if (found) return tokens.filter((each) => each !== found);
      // The name is not repeated: it may be a secret, given by mistake.
      const names = tokens.flatMap(({ token }) => token?.name ?? []);
      const [near] = nearest(name.slice(0, 64), names);
      throw badRequest(`no token has that name${near ? `; the nearest is "${near}"` : ''}`);
    });
  }

  close(): void {
    this.#poller.close();
    void this.#subscription.close();
  }

  /** `change` runs again when another gateway has written meanwhile. */
  #update(change: (tokens: StoredToken[]) => StoredToken[]): Promise<void> {
    return this.#inTurn(async () => {
      let stored: Snapshot | undefined;
      while (!stored) {
        const base = await this.#read();
        const tokens = change([...this.#byHash.values()]);
        stored = await this.#store.replace(base, encode('StoredTokenList', { tokens }));
      }
      this.#adopt(stored);
      this.#bus.publish(subjects.tokensChanged, {});
    });
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work).catch((error: unknown) => {
      if (error instanceof StreamEnd) throw error;
      throw new StreamEnd('END_REASON_UNAVAILABLE', `the tokens are out of reach: ${describeError(error)}`);
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #read(): Promise<Snapshot> {
    const snapshot = await this.#store.read(this.#snapshot);
    if (snapshot !== this.#snapshot) this.#adopt(snapshot);
    return snapshot;
  }

  #adopt(snapshot: Snapshot): void {
    const { tokens } = decode('StoredTokenList', snapshot.bytes);
    this.#byHash = new Map(tokens.map((each) => [each.sha256, each]));
    this.#snapshot = snapshot;
    this.emit('change');
  }
}
