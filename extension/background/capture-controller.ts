import { browser } from 'wxt/browser';
import { codeOf, messageOf, TaplineError } from '../../native-host/errors/errors.ts';
import type { NativePort } from '../host-link/native-port.ts';
import { FAMILY } from '../routing/family.ts';
import { createReporter } from '../routing/requests.ts';
import { checkControl, listen, type Router } from '../routing/router.ts';
import { reportTabs } from '../routing/tabs.ts';
import { describeUpstream } from '../routing/upstream.ts';
import { browserRunId } from './browser-run.ts';
import type { ExposedTabs } from './exposed-tabs.ts';
import { followNavigations } from './failed-navigations.ts';
import type { HostConnection } from './host-connection.ts';
import { type StatusStore, toProblem } from './status-store.ts';
import { checkTrust } from './trust-check.ts';

const HEARTBEAT_MS = 2000;
/** Missed checks are counted instead of elapsed time, so that waking from sleep does not look like a hanging host. */
const MAX_MISSED_HEARTBEATS = 10;

const STOPPED = 'capture-stopped';
const UNREADABLE = 'upstream-unreadable';
const INTERRUPTED = 'capture-interrupted';

/** What outlasts the background. `lastCapture` names the run of the browser, and the port that it was sent to. */
interface Kept {
  capturing?: boolean;
  lastCapture?: { runId: string; port: number };
}

/**
 * Switches capture on and off. The browser's proxy is set only after the host listens, and is released as soon as
 * anything goes wrong.
 */
export function createCaptureController(
  state: StatusStore,
  connection: HostConnection,
  router: Router,
  exposedTabs: ExposedTabs,
) {
  let current: { run: AbortController; host: NativePort } | undefined;
  // Chromium keeps the proxy setting when the browser or this script restarts, but the host is gone by then.
  let queue: Promise<unknown> = router.release().catch(() => {});

  function inTurn(task: () => Promise<void>): Promise<void> {
    const done = queue.then(task);
    queue = done.catch(() => {});
    return done;
  }

  function showProblem(error: unknown): void {
    state.set({ problem: toProblem(error), ...(codeOf(error) === 'untrusted' && { trust: 'untrusted' }) });
  }

  async function inspect(isRepeat = false): Promise<NativePort> {
    const host = await connection.connect();
    const awaitsTrust = isRepeat && state.status.trust === 'untrusted';
    // While capture is on, the trust check would go through the proxy.
    if (!current) state.set({ trust: await checkTrust(host, awaitsTrust) });
    state.set({ ...(await router.check(host)), problem: undefined });
    return host;
  }

  async function start(): Promise<void> {
    if (current) return;
    state.set({ capture: 'starting' });
    try {
      const host = await inspect();
      const upstream = await router.readUpstream();
      const {
        port,
        system,
        unreadable = upstream.unreadable,
      } = await host.call('capture.start', {
        upstream: upstream.proxy,
        family: FAMILY,
        passThrough: FAMILY === 'chromium',
      });
      const run = new AbortController();
      const { signal } = run;
      current = { run, host };
      // The host keeps running after capture is switched off, so that the panel still works and downloads finish.
      connection.hold(host.closed);
      host.closed.addEventListener('abort', () => lose(host.closed.reason), { signal });
      watchHeartbeat(host, signal);
      const reporter = createReporter(host, signal);
      connection.onEvent(
        ({ name, data }) => name === 'capture.flush' && reporter.flush(data as { number: number }),
        signal,
      );
      exposedTabs.captureStarted(signal);
      await reportTabs(reporter.add, signal);
      followNavigations(state, connection, signal);
      const onLost = (error: unknown) => signal.aborted || fail(error);
      // Without access to a site, Firefox does not send it to the proxy, and Chromium does not name its tabs.
      listen(signal, browser.permissions.onRemoved, () => checkControl().catch(onLost));
      await router.route({
        host,
        port,
        report: reporter.add,
        signal,
        onLost,
        onBypasses: (bypasses) => state.set(bypasses),
      });
      await browser.storage.local.set<Kept>({
        capturing: true,
        lastCapture: { runId: await browserRunId(host), port },
      });
      await host.call('capture.confirm', {});
      signal.throwIfAborted();
      state.dismiss(STOPPED, UNREADABLE, INTERRUPTED);
      state.set({ capture: 'on', port, upstream: describeUpstream(system ?? upstream.proxy) });
      if (unreadable) {
        const fix = 'If sites fail to load, enter the proxy under Upstream proxy in the options.';
        state.notify({ level: 'warning', code: UNREADABLE, message: unreadable, fix });
      }
    } catch (error) {
      showProblem(error);
      await stop();
      if (state.status.host !== 'connected') return;
      await (await connection.connect()).call('capture.confirm', { error: messageOf(error) });
    }
  }

  async function stop(): Promise<void> {
    const ending = current;
    current = undefined;
    ending?.run.abort();
    await router.release();
    await browser.storage.local.set({ capturing: false });
    await ending?.host.call('capture.stop', {}).catch(() => {});
    state.set({ capture: 'off', port: undefined, upstream: undefined });
    state.dismiss('local-network-blocked');
    if (ending) void exposedTabs.captureEnded(ending.host);
  }

  function sayStopped(message: string): void {
    state.notify({ level: 'error', code: STOPPED, message, fix: 'The browser is back on its usual connection.' });
  }

  function sayInterrupted(): void {
    const time = new Date().toLocaleTimeString();
    const message = `The extension was restarted. Until ${time}, requests were not recorded, and no rule, breakpoint or replay applied to them.`;
    const fix = 'The sessions from before are under Earlier captures.';
    state.notify({ level: 'warning', code: INTERRUPTED, message, fix });
  }

  /** Stops without waiting in the queue, because the browser is offline until the proxy is released. */
  function lose(error: unknown): void {
    if (!current) return;
    const stopping = stop().then(() => sayStopped(`Capture was switched off. ${messageOf(error)}`));
    queue = Promise.allSettled([queue, stopping]);
  }

  function fail(error: unknown): void {
    showProblem(error);
    lose(error);
  }

  return {
    set: (on: boolean) => inTurn(on ? start : stop),
    toggle: () => inTurn(() => (current ? stop() : start())),
    /** Brings `trust`, `problem` and the like up to date. */
    check: (isRepeat?: boolean) => inTurn(() => inspect(isRepeat).then(() => {}, fail)),
    /** Switches on again if capture was on when the browser or this script last ended. */
    resume: () =>
      inTurn(async () => {
        const { capturing, lastCapture } = await browser.storage.local.get<Kept>(['capturing', 'lastCapture']);
        if (!capturing) return;
        await start();
        const isSameRun = lastCapture && (await browser.storage.session.get('runId')).runId === lastCapture.runId;
        const ended = isSameRun ? 'the extension was restarted' : 'the browser closed';
        if (!current) sayStopped(`Capture was on when ${ended}, and could not start again.`);
        else if (isSameRun) sayInterrupted();
        if (isSameRun && state.status.host === 'connected')
          await (await connection.connect()).call('capture.endPassThrough', { port: lastCapture.port }).catch(() => {});
      }),
  };
}

/** A host that hangs keeps its port open and the browser offline, so it is treated as one that stopped. */
function watchHeartbeat(host: NativePort, signal: AbortSignal): void {
  let missed = 0;
  let frames = -1;
  const timer = setInterval(() => {
    // Any frame is a sign of life: the answer to a ping may be queued behind a large body.
    missed = host.framesReceived() === frames ? missed + 1 : 0;
    frames = host.framesReceived();
    if (missed === 1) host.call('host.ping', {}).catch(() => {});
    if (missed > MAX_MISSED_HEARTBEATS)
      host.close(new TaplineError('host-stopped', 'The native host stopped answering.'));
  }, HEARTBEAT_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
}
