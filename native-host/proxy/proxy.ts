import type { CertificateProvider } from '../protocol/certificate-provider.ts';
import type { SessionNotes } from '../protocol/session.ts';
import type { InheritedProxy, NetworkSettings } from '../protocol/settings/network.ts';
import type { Hooks } from './hooks.ts';
import type { HeadersInit } from './session/header-list.ts';
import type { BodyInit } from './session/message.ts';
import type { AnsweredSession } from './session/session.ts';

export interface ListenOptions {
  /** 0, the default, takes any free port. */
  port?: number;
  /** 127.0.0.1 by default. Any address beyond loopback needs `password`. */
  host?: string;
  password?: string;
  /** Serves as this origin, over HTTP and HTTPS, for clients that cannot use a proxy. */
  reverse?: string;
}

export interface Listener {
  readonly port: number;
  /** Takes no new connection or request, and lets running sessions finish. */
  drain(): void;
  /** Ends every connection now. */
  close(): Promise<void>;
}

export interface SendOptions {
  method?: string;
  url: string;
  /** Host is added if missing, and the framing headers are corrected. */
  headers?: HeadersInit;
  /** Sent as it is: it must match a Content-Encoding in `headers`. */
  body?: BodyInit;
  notes?: SessionNotes;
  signal?: AbortSignal;
}

export interface ProxyCore {
  /** May be called many times; `session.client.localPort` tells the listeners apart. */
  listen(options?: ListenOptions): Promise<Listener>;
  /** Takes effect for new connections. Throws, and changes nothing, if a file or URL in it is bad. */
  configure(network: NetworkSettings): void;
  /** The proxy to chain to while `network.upstream` is empty. It starts as `system`. */
  inherit(proxy: InheritedProxy): void;
  /** Makes a request of our own, through all hooks. Resolves when the session ends, failed or not. */
  send(request: SendOptions): Promise<AnsweredSession>;
  close(): Promise<void>;
}

export function createProxy(_options: { hooks: Hooks[]; certificates: CertificateProvider }): ProxyCore {
  throw new Error('The proxy core is not built yet');
}
