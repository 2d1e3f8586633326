// The gRPC door: zapbus.v1, with health and reflection.
import { setMaxListeners } from 'node:events';
import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import { describeError, PlainError } from '../../../lib/runtime/errors.js';
import { hostAndPort } from '../../../lib/runtime/http-server.js';
import { every } from '../../../lib/runtime/pulse.js';
import type { Certificate } from '../access/certificate.js';
import type { Core } from '../core/index.js';
import { grpcGuard } from './guard.js';
import { addReflection } from './reflection.js';
import { servicesOf } from './services.js';
import { sharedFrames } from './shared-frames.js';

const HEALTH_POLL_MS = 1000;
const CLOSE_GRACE_MS = 500;

const OPTIONS = {
  // Finds a client whose machine has vanished, even while nothing is sent to it.
  'grpc.keepalive_time_ms': 10_000,
  'grpc.keepalive_timeout_ms': 20_000,
  'grpc.max_receive_message_length': 1 << 20,
  'grpc.max_concurrent_streams': 2048,
  // A client that has no call open connects again when it has one.
  'grpc.max_connection_idle_ms': 120_000,
  'grpc.enable_channelz': 0,
};

/** The library's own credentials keep their first certificate for good. */
class RenewedCredentials extends ServerCredentials {
  constructor(certificate: Certificate) {
    super({ handshakeTimeout: 10_000 }, certificate.pair);
    certificate.on('change', (pair) => this.updateSecureContextOptions(pair));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}

export class GrpcServer {
  readonly #core: Core;
  readonly #server: Server;
  readonly #health = new HealthImplementation();
  readonly #names = [''];
  readonly #stopping = new AbortController();
  readonly #timer = every(HEALTH_POLL_MS, () => this.reportHealth());
  #serving: boolean | undefined;

  constructor(core: Core) {
    this.#core = core;
    this.#server = new Server({ ...OPTIONS, interceptors: [sharedFrames(), grpcGuard(core.access)] });
    // The library would print, in its own way, what we report anyway.
    if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
    setMaxListeners(0, this.#stopping.signal);
    const services = servicesOf(core, this.#stopping.signal);
    for (const [name, [definition, implementation]] of Object.entries(services)) {
      this.#server.addService(definition, implementation);
      this.#names.push(`zapbus.v1.${name}`);
    }
    this.#health.addToServer(this.#server);
    this.reportHealth();
    addReflection(this.#server);
  }

  /** Resolves with the port. */
  listen(address: string, port: number): Promise<number> {
    const where = hostAndPort(address, port);
    const { certificate } = this.#core;
    const credentials = certificate
      ? new RenewedCredentials(certificate)
      : ServerCredentials.createInsecure();
    return new Promise((resolve, reject) => {
      this.#server.bindAsync(where, credentials, (error, bound) => {
        if (!error) resolve(bound);
        else {
          const cause = describeError(
            Object.assign(error, { code: /\bE[A-Z]{4,}\b/.exec(error.message)?.[0] }),
          );
          reject(new PlainError(`cannot listen on ${where}: ${cause}; choose another with --grpc-port`));
        }
      });
    });
  }

  reportHealth(): void {
    const serving = this.#core.health.awaited().length === 0;
    if (serving === this.#serving) return;
    this.#serving = serving;
    for (const name of this.#names) this.#health.setStatus(name, serving ? 'SERVING' : 'NOT_SERVING');
  }

  async close(): Promise<void> {
    void this.#timer.close();
    this.reportHealth();
    this.#stopping.abort();
    await new Promise((resolve) => {
      setTimeout(resolve, CLOSE_GRACE_MS).unref();
      this.#server.tryShutdown(resolve);
    });
    this.#server.forceShutdown();
  }
}
