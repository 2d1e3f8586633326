// The host's side of one conversation with one module, from its transport connection to its end.
import { ConditionalAccess } from './conditional-access.js';
import { Mmi } from './mmi.js';
import { ModuleFault, RESOURCE } from './objects.js';
import { Sessions, type Handler, type Session } from './sessions.js';
import { applicationInfo, dateTime, resourceManager, type Application } from './small-resources.js';
import type { Outgoing, Transport } from './transport.js';

/** EN 50221 annex A.4.1.12 asks for a poll at least this often. */
const POLL_MS = 100;
/** For a module that tells when it has something to send. */
const RARE_POLL_MS = 1000;
/** Just after a message the module is likely to have an answer. */
const EAGER = { pollMs: 10, forMs: 200 };
/** A module that never falls silent gets no more than this many turns in a row. */
const TURNS_BEFORE_REST = 64;
const MAX_QUEUED = 256;

export interface HostListener {
  /** The module has told its name or its CA systems. */
  identified(): void;
  /** It shows a new screen, or has ended its dialogue. */
  screen(): void;
}

export class Host {
  application: Application | undefined;
  access: ConditionalAccess | undefined;
  mmi: Mmi | undefined;
  readonly #transport: Transport;
  readonly #sessions: Sessions;
  readonly #queue: Outgoing[] = [];
  #wake: (() => void) | undefined;
  #end: Error | undefined;

  constructor(transport: Transport, listener: HostListener) {
    this.#transport = transport;
    const identify = (application: Application): void => {
      this.application = application;
      listener.identified();
    };
    const resources = new Map<number, (session: Session) => Handler>([
      [RESOURCE.manager, resourceManager],
      [RESOURCE.applicationInfo, (session) => applicationInfo(session, identify)],
      [
        RESOURCE.conditionalAccess,
        (session) => (this.access = new ConditionalAccess(session, () => listener.identified())),
      ],
      [RESOURCE.dateTime, dateTime],
      [RESOURCE.mmi, (session) => (this.mmi = new Mmi(session, () => listener.screen()))],
    ]);
    this.#sessions = new Sessions(resources, (outgoing) => {
      if (this.#queue.length < MAX_QUEUED) this.#queue.push(outgoing);
      else this.stop(new ModuleFault('asks more than it takes'));
      this.#wake?.();
    });
  }

  /** Talks until something ends it, and resolves with that. */
  async run(): Promise<Error> {
    try {
      await this.#transport.create();
      await this.#talk();
    } catch (error) {
      this.stop(error as Error);
    }
    return this.#end ?? new ModuleFault('stopped');
  }

  /** Makes `run` resolve with `cause`, once the exchange that is under way is over. */
  stop(cause: Error): void {
    this.#end ??= cause;
    this.#wake?.();
  }

  /** Tells the resources that the module is gone. */
  abandon(): void {
    this.#sessions.abandon();
  }

  async #talk(): Promise<void> {
    const transport = this.#transport;
    const pollMs = transport.onData(() => this.#wake?.()) ? RARE_POLL_MS : POLL_MS;
    let busyAtMs = performance.now();
    for (let turns = 1; !this.#end; turns++) {
      // What is waiting goes first, so that a module that always has more still gets its answers.
      const outgoing = this.#queue.shift();
      const spdu = await (outgoing || !transport.hasData ? transport.send(outgoing) : transport.receive());
      if (spdu) this.#sessions.receive(spdu);
      const nowMs = performance.now();
      if (spdu ?? outgoing) busyAtMs = nowMs;
      this.#sessions.tick(nowMs);
      if ((transport.hasData || this.#queue.length > 0) && turns < TURNS_BEFORE_REST) continue;
      turns = 0;
      await this.#rest(nowMs - busyAtMs < EAGER.forMs ? EAGER.pollMs : pollMs);
    }
  }

  #rest(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
