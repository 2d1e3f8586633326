// From the --nats settings to the options of the NATS client.
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, createSecureContext, type PeerCertificate } from 'node:tls';
import { credsAuthenticator, nkeyAuthenticator, type ConnectionOptions, type TlsOptions } from 'nats';
import { describeError, PlainError } from '../runtime/errors.js';
import { redact } from '../runtime/redact.js';
import type { Settings } from '../runtime/settings.js';

/** A connection to our own child cannot break in silence, and each ping wakes two idle processes. */
const PING_MS = { embedded: 120_000, other: 5000 };

export type NatsSettings = { nats: string; isEmbedded?: boolean } & Partial<
  Pick<Settings, `nats-${'password-file' | 'creds' | 'ca' | 'cert' | 'key'}`>
>;

function read(
  settings: NatsSettings,
  key: Exclude<keyof NatsSettings, 'nats' | 'isEmbedded'>,
): string | undefined {
  const path = settings[key];
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    throw new PlainError(`cannot read --${key} ${path ?? ''}: ${describeError(error)}`);
  }
}

function parseServer(text: string): { host: string; tls: boolean; user: string; password: string } {
  try {
    const url = new URL(text.includes('://') ? text : `nats://${text}`);
    if (!url.hostname || !['nats:', 'tls:'].includes(url.protocol)) throw new Error();
    const [user = '', password = ''] = [url.username, url.password].map(decodeURIComponent);
    return { host: url.host, tls: url.protocol === 'tls:', user, password };
  } catch {
    throw new PlainError(`--nats must be nats://HOST:PORT or tls://HOST:PORT, not "${redact(text)}"`);
  }
}

/** The client checks the certificate of a server that is named by its address against "localhost". */
function identityCheck(hosts: string[]): typeof checkServerIdentity {
  const addresses = hosts.map((host) => host.replace(/:\d+$|[[\]]/g, '')).filter((host) => isIP(host));
  return (name: string, certificate: PeerCertificate) => {
    if (name !== 'localhost' || addresses.length === 0) return checkServerIdentity(name, certificate);
    const isLocal = hosts.some((host) => /^(localhost(:|$)|127\.|\[::1\])/.test(host));
    const faults = [...addresses, ...(isLocal ? [name] : [])].map((each) =>
      checkServerIdentity(each, certificate),
    );
    return faults.every(Boolean) ? faults[0] : undefined;
  };
}

function tlsOptions(settings: NatsSettings, hosts: string[]): TlsOptions {
  const [ca, cert, key] = (['nats-ca', 'nats-cert', 'nats-key'] as const).map((each) => read(settings, each));
  if (!cert !== !key) throw new PlainError('--nats-cert and --nats-key must be given together');
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new PlainError(
      `--nats-cert and --nats-key are not a certificate and its key in PEM: ${describeError(error)}`,
    );
  }
  const options = {
    ...(ca && { ca }),
    ...(cert && { cert, key }),
    checkServerIdentity: identityCheck(hosts),
  };
  return options;
}

function loginOptions(settings: NatsSettings, login?: { user: string; password: string }): ConnectionOptions {
  const filed = read(settings, 'nats-password-file')?.trim();
  if (filed !== undefined) {
    if (!login) throw new PlainError('--nats-password-file needs a user in --nats, as in nats://tuner@HOST');
    if (login.password)
      throw new PlainError('there is a password in --nats and one in --nats-password-file; give only one');
    if (!/^.+$/.test(filed)) {
      const path = settings['nats-password-file'] ?? '';
      throw new PlainError(`--nats-password-file ${path} must hold the password alone, on one line`);
    }
  }
  if (!login) return {};
  const pass = filed ?? login.password;
  if (!pass) return { token: login.user };
  // With inboxes of its own, a user can be kept from reading the answers that others get.
  return {
    user: login.user,
    pass,
    ...(/^[\w-]+$/.test(login.user) && { inboxPrefix: `_INBOX.${login.user}` }),
  };
}

export function connectOptions(settings: NatsSettings): ConnectionOptions {
  const servers = settings.nats.split(',').map((text) => parseServer(text.trim()));
  const hosts = servers.map(({ host }) => host);
  const options: ConnectionOptions = {
    servers: hosts,
    timeout: 5000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    reconnectJitterTLS: 100,
    ignoreAuthErrorAbort: true,
    pingInterval: settings.isEmbedded ? PING_MS.embedded : PING_MS.other,
    noAsyncTraces: true,
  };

  const login = servers.find(({ user }) => user);
  Object.assign(options, loginOptions(settings, login));
  const creds = read(settings, 'nats-creds')?.replaceAll('\r', '');
  if (creds !== undefined) {
    const seed = /\bSU[A-Z2-7]{56}\b/.exec(creds)?.[0];
    if (!seed) throw new PlainError(`--nats-creds ${settings['nats-creds'] ?? ''} holds no NKey seed`);
    options.authenticator = creds.includes('USER JWT')
      ? credsAuthenticator(Buffer.from(`${creds}\n`))
      : nkeyAuthenticator(Buffer.from(seed));
  }

  const hasFiles = settings['nats-ca'] ?? settings['nats-cert'] ?? settings['nats-key'];
  if (hasFiles ?? servers.some(({ tls }) => tls)) options.tls = tlsOptions(settings, hosts);
  return options;
}
