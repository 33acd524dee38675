// How a page of the extension (panel, popup, options) reaches the host: through the background, over one port.

import { computed, type ReadonlySignal, signal } from '@preact/signals';
import { type Browser, browser } from 'wxt/browser';
import { TaplineError } from '../../native-host/errors/errors.ts';
import { type CallOptions, PendingCalls } from '../../native-host/protocol/call-channel.ts';
import type { CallName, EventName, Events, Params, Result } from '../../native-host/protocol/calls.ts';
import { rememberCommand } from '../../native-host/text/command-name.ts';
import { type Commands, initialStatus, PAGE_PORT, type Status, type ToPage } from './page-messages.ts';

export type { Problem, Status } from './page-messages.ts';

const RECONNECT_MS = 500;

const listeners = new Set<{ name: string; listener(data: unknown): void }>();
const pending = new PendingCalls((message) => connect().postMessage(message));
const current = signal<Status>({ ...initialStatus, host: 'connecting' }, { watched: () => void connect() });
let port: Browser.runtime.Port | undefined;

/** The host link and the capture state. */
export const status: ReadonlySignal<Status> = current;

/** Grows with each connection to the native host. An effect that reads it runs again then, and on no other change. */
export const connectionCount = computed(() => current.value.connection);

function connect(): Browser.runtime.Port {
  if (port) return port;
  // A restarted background counts its hosts from 0 again.
  const earlierConnections = current.peek().connection;
  port = browser.runtime.connect({ name: PAGE_PORT });
  port.onMessage.addListener((message: ToPage) => {
    if (message.type === 'status') {
      rememberCommand(message.status.command);
      current.value = { ...message.status, connection: earlierConnections + message.status.connection };
    } else if (message.type === 'event') {
      for (const { name, listener } of [...listeners]) if (name === message.name) listener(message.data);
    } else pending.receive(message);
  });
  port.onDisconnect.addListener(() => {
    void browser.runtime.lastError;
    port = undefined;
    pending.failAll(new TaplineError('host-stopped', 'The browser stopped the extension.', 'Try again.'));
    current.value = { ...initialStatus, host: 'connecting', connection: current.peek().connection };
    setTimeout(connect, RECONNECT_MS);
  });
  return port;
}

/** Starts the host if need be. Rejects with a TaplineError. The host cancels the call when this page closes. */
export function call<Name extends CallName, Progress = unknown>(
  name: Name,
  params: Params<Name>,
  options?: CallOptions<Progress>,
): Promise<Result<Name>> {
  return pending.call(name, params, options) as Promise<Result<Name>>;
}

/** Listens until `signal` aborts, across restarts of the host. */
export function onEvent<Name extends EventName>(
  name: Name,
  listener: (data: Events[Name]) => void,
  signal?: AbortSignal,
): void {
  if (signal?.aborted) return;
  const entry = { name, listener };
  listeners.add(entry);
  signal?.addEventListener('abort', () => listeners.delete(entry));
  connect();
}

async function command<Name extends keyof Commands>(
  name: Name,
  params: Commands[Name],
  options?: CallOptions<unknown>,
): Promise<void> {
  await pending.call(name, params, options);
}

/** Resolves once `status` shows the outcome: `capture`, or else `problem`. */
export const setCapture = (on: boolean) => command('extension.setCapture', { on });

/** Looks again for the host, the browser's trust in the root and who owns the proxy setting. */
export const checkAgain = (params: Commands['extension.check'] = {}) => command('extension.check', params);

export const holdCacheDisabled = (params: Commands['extension.disableCache'], options: CallOptions<unknown>) =>
  command('extension.disableCache', params, options);

/** Opens an http or https URL in a new tab. */
export const openTab = (url: string) => command('extension.openTab', { url });

export const dismissNotice = (code: string) => command('extension.dismiss', { code });

export const reloadExposedTabs = () => command('extension.reloadExposedTabs', {});

/** `welcome` is the first-run page. */
export const openPage = (page: 'options' | 'welcome') => command('extension.openPage', { page });
