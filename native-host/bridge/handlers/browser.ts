import fs from 'node:fs/promises';
import path from 'node:path';
import { setInterval as every } from 'node:timers/promises';
import type { Activity, browserCalls, DesktopProxy, DevtoolsReport } from '../../protocol/calls/browser.ts';
import type { Listener } from '../../proxy/proxy.ts';
import { reportCapture } from '../../setup/open/capture-report.ts';
import { configHome, thisMachine } from '../../system/machine.ts';
import { browserPid, browserRun } from '../browser-process.ts';
import type { RecentSessions } from '../devtools/recent-sessions.ts';
import { EXTENSION_GONE, type Handlers, type Host } from '../host.ts';
import { endPassThrough, type Handover, startPassThrough } from '../pass-through/pass-through.ts';
import type { Probes } from '../probes.ts';
import type { Attribution } from '../tabs/attribution.ts';

/** A request that the browser had already routed to a listener may still be on its way there. */
const GRACE_MS = 2000;
const WATCH_MS = 200;

/** The key of the listener that all tabs share. Other listeners are keyed by their tab's id. */
const SHARED = 'shared';

export function browserHandlers(
  { engine, guard, closed }: Host,
  attribution: Attribution,
  recent: RecentSessions,
  probes: Probes,
): Handlers<typeof browserCalls> {
  const listeners = new Map<number | typeof SHARED, Listener>();
  let merger: Promise<(report: DevtoolsReport) => void> | undefined;
  let handover: Omit<Handover, 'port'> | undefined;

  // If the extension goes while capture is on, it has had no chance to release the browser's proxy.
  closed.addEventListener('abort', () => {
    const port = listeners.get(SHARED)?.port;
    if (handover && port && closed.reason === EXTENSION_GONE) startPassThrough({ ...handover, port });
  });

  async function open(key: number | typeof SHARED): Promise<{ port: number }> {
    const listener = await engine.proxy.listen({ forBrowser: true });
    retire(key);
    listeners.set(key, listener);
    attribution.setListener(listener.port, key === SHARED ? undefined : key);
    return { port: listener.port };
  }

  function retire(key: number | typeof SHARED): void {
    const listener = listeners.get(key);
    listeners.delete(key);
    if (listener) setTimeout(() => listener.drain(), GRACE_MS).unref();
  }

  const activity = (): Activity => ({
    sessions: engine.recorder.count,
    rules: engine.rules.activeCount + engine.agentRules.list().length,
    cache: engine.settings.cache.enabled,
    ...(engine.throttling.usesBrowser && { throttling: engine.throttling.presets }),
  });

  return {
    'host.ping': () => null,
    'host.browserRun': async () => (await browserRun()) ?? null,
    async 'capture.start'({ upstream, family, passThrough }) {
      await engine.authority.ensure();
      const { addressSpaceOverrides, browserRoots } = await import('../../setup/calling-browser.ts');
      const addressSpaces = family ? await addressSpaceOverrides(thisMachine(), family) : [];
      guard.start(addressSpaces);
      const roots = family ? await browserRoots(thisMachine(), family) : [];
      engine.proxy.trustRoots('browser', roots);
      const desktop = upstream.mode === 'system' ? await desktopProxy(engine.home) : {};
      const inherited = desktop.system ?? upstream;
      engine.proxy.inherit(inherited);
      const pid = passThrough ? await browserPid() : undefined;
      handover = pid ? { home: engine.home, browserPid: pid, upstream: inherited, roots, addressSpaces } : undefined;
      return { ...(await open(SHARED)), ...desktop };
    },
    'capture.confirm'({ error }) {
      recent.completeSince = Date.now();
      reportCapture(error === undefined ? { captureId: engine.recorder.captureId } : { error });
      return null;
    },
    'capture.openTab': ({ tabId }) => open(tabId),
    'capture.closeTab'({ tabId }) {
      retire(tabId);
      attribution.closeTab(tabId);
      return null;
    },
    'capture.stop'() {
      for (const key of [...listeners.keys()]) retire(key);
      engine.breakpoints.releaseAll();
      // A request that was already on its way may still pause, so they are released once more.
      setTimeout(() => listeners.size === 0 && engine.breakpoints.releaseAll(), GRACE_MS).unref();
      return null;
    },
    'capture.blocksDirect': guard.blocksDirect,
    'capture.exposedTabs': guard.exposedTabs,
    'capture.endPassThrough'({ port }) {
      endPassThrough(engine.home, port);
      return null;
    },
    'capture.report'({ reports, flushed }) {
      guard.take(reports);
      attribution.take(reports, flushed);
      return null;
    },
    async 'capture.devtools'(report) {
      merger ??= import('../devtools/merge.ts').then(({ createMerger }) => createMerger(engine, recent));
      (await merger)(report);
      return null;
    },
    async 'capture.watch'(_params, { signal, progress }) {
      let told = '';
      const tell = () => {
        const now = activity();
        if (JSON.stringify(now) !== told) progress(now);
        told = JSON.stringify(now);
      };
      tell();
      // This polls, so that its cost does not grow with the number of sessions.
      for await (const _ of every(WATCH_MS, undefined, { signal })) tell();
      return null;
    },
    'probe.open': probes.open,
    'probe.close': ({ id }) => probes.close(id),
  };
}

/**
 * KDE's proxy types 1 to 3 are fixed servers, a PAC script and discovery. Type 4 uses the environment variables, which
 * Tapline follows anyway.
 */
async function usesKdeProxy(): Promise<boolean> {
  if (!/KDE/i.test(process.env.XDG_CURRENT_DESKTOP ?? '')) return false;
  const settings = await fs.readFile(path.join(configHome(thisMachine()), 'kioslaverc'), 'utf8').catch(() => '');
  return /^ProxyType=[1-3]/m.test(settings);
}

/** A browser that uses the system's proxy does not say which proxy that is, so the host looks it up. */
async function desktopProxy(home: string): Promise<DesktopProxy> {
  if (await usesKdeProxy())
    return { unreadable: "This browser follows KDE's proxy setting, which Tapline cannot read." };
  const { readSystemProxy } = await import('../../setup/system-proxy/takeover.ts');
  return readSystemProxy(home);
}
