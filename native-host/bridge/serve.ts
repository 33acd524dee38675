import { type Engine, startEngine } from '../engine/engine.ts';
import { bufferSweeper } from '../engine/small-heap.ts';
import { messageOf, toErrorInfo } from '../errors/errors.ts';
import { createLocalNetworkGuard } from '../features/local-network/guard.ts';
import { VERSION } from '../model/product.ts';
import { listenForPeers, type PeerListener } from '../peers/listen.ts';
import { RunningCalls } from '../protocol/call-channel.ts';
import { browserCalls } from '../protocol/calls/browser.ts';
import { peerCalls } from '../protocol/calls/peers.ts';
import { calls } from '../protocol/calls.ts';
import { type Notice, PROTOCOL_VERSION } from '../protocol/messages.ts';
import { browserMaker, wantsCapture } from '../setup/open/capture-report.ts';
import { ownCommand } from '../setup/own-command.ts';
import { thisMachine } from '../system/machine.ts';
import { STOP_SIGNALS } from '../system/stop-signals.ts';
import { reuseBrowserProcess } from './browser-process.ts';
import { RecentSessions } from './devtools/recent-sessions.ts';
import { agentPanelHandlers } from './handlers/agents.ts';
import { breakpointHandlers } from './handlers/breakpoints.ts';
import { browserHandlers } from './handlers/browser.ts';
import { cacheHandlers } from './handlers/cache.ts';
import { composerHandlers, ruleHandlers, tabConditionHandlers } from './handlers/editing.ts';
import { fileHandlers } from './handlers/files.ts';
import { peerHandlers } from './handlers/peers.ts';
import { sessionHandlers } from './handlers/sessions.ts';
import { settingsHandlers } from './handlers/settings.ts';
import { dispatcher, EXTENSION_GONE, type Handlers, type Host } from './host.ts';
import type { Port } from './port.ts';
import { createProbes } from './probes.ts';
import { followPrograms } from './programs/follow-programs.ts';
import { createLinks } from './programs/links.ts';
import { shareBreakpoints } from './programs/shared-breakpoints.ts';
import { type Attribution, createAttribution } from './tabs/attribution.ts';

/** Returns what answers the extension, and what answers the user's other Tapline processes. */
function callHandlers(host: Host, attribution: Attribution, recent: RecentSessions) {
  const agents = agentPanelHandlers(host);
  const probes = createProbes(host.engine.authority);
  const breakpoints = shareBreakpoints(breakpointHandlers(() => host.engine.breakpoints));
  const handlers: Handlers<typeof calls> = {
    ...agents.handlers,
    ...settingsHandlers(host, probes),
    ...sessionHandlers(host),
    ...fileHandlers(host),
    ...cacheHandlers(host),
    ...ruleHandlers(host),
    ...breakpoints.handlers,
    ...composerHandlers(host),
    ...tabConditionHandlers(host, attribution),
  };
  return {
    takeBreakpoints: breakpoints.addProgram,
    forExtension: dispatcher(
      { ...calls, ...browserCalls },
      { ...handlers, ...browserHandlers(host, attribution, recent, probes) },
    ),
    forPeers: dispatcher({ ...calls, ...peerCalls }, { ...handlers, ...peerHandlers(host.engine, agents.selected) }),
  };
}

/** Serves one browser until it closes the port or the process is told to end. Returns the exit status. */
export async function serve(port: Port, home: string): Promise<number> {
  const closed = new AbortController();
  const emit: Host['emit'] = (name, data) => port.send({ type: 'event', name, data });
  const ended = new Promise<void>((resolve, reject) => {
    for (const signal of STOP_SIGNALS) process.on(signal, () => resolve());
    // The state is unknown after this, so the host ends, and the extension gives the browser its connection back.
    process.on('uncaughtException', reject);
  });
  ended.catch(() => {});
  process.on('unhandledRejection', (error) => {
    console.error(error);
    emit('host.notice', {
      level: 'error',
      code: 'internal',
      message: `A task in the host failed: ${messageOf(error)}`,
    });
  });

  let engine: Engine | undefined;
  let socket: PeerListener | undefined;
  try {
    const attribution = createAttribution({
      isNeededEarly: () =>
        [
          engine?.rules,
          engine?.agentRules,
          engine?.breakpoints,
          engine?.cache,
          engine?.freshResponses,
          engine?.throttling,
        ].some((one) => one?.usesBrowser),
      annotate: (session, browser) => engine?.recorder.annotate(session.id, { browser }),
      addPage: (page) => engine?.recorder.addPage(page),
      onNavigation: (outcome) => emit('capture.navigation', outcome),
      listFailure: (request, like) => engine?.proxy.listFailure(request, like),
      askForReports: (number) => emit('capture.flush', { number }),
    });
    const guard = createLocalNetworkGuard({
      allowedSites: () => engine?.settings.localNetwork.allowedSites ?? [],
      addressesOf: async (origin) => (await engine?.proxy.addressesOf(origin)) ?? [],
      tabOf: attribution.certainTab,
      reportsArrived: attribution.reportsArrived,
      notify: (notice) => emit('host.notice', notice),
    });
    const recent = new RecentSessions();
    const links = createLinks((id, notes) => engine?.recorder.annotate(id, notes));
    // Notices wait until `hello` has been sent, because that must be the first message.
    let greeted = () => {};
    const greeting = new Promise<void>((resolve) => {
      greeted = resolve;
    });
    const log = (notice: Notice) => void greeting.then(() => emit('host.notice', notice));
    engine = await startEngine({
      home,
      madeBy: browserMaker(),
      firstHooks: [reuseBrowserProcess(), attribution.firstHooks, recent.hooks, guard.hooks],
      hooks: [attribution.lastHooks, links.hooks, bufferSweeper()],
      log,
      onSettings: (settings) => emit('settings.changed', settings),
    });
    const host: Host = { engine, guard, emit, closed: closed.signal };
    const { forExtension, forPeers, takeBreakpoints } = callHandlers(host, attribution, recent);
    const running = new RunningCalls(forExtension, port.send);
    socket = await listenForPeers(home, { role: 'browser', name: 'browser' }, forPeers, log);
    followPrograms(host, links, takeBreakpoints);
    closed.signal.addEventListener('abort', () => running.cancelAll());
    const listening = port.listen((message) => {
      if (message.type !== 'hello') return running.receive(message);
      // The extension compares the versions, because only it can tell the user about a mismatch.
      port.send({
        type: 'hello',
        protocol: PROTOCOL_VERSION,
        version: VERSION,
        pid: process.pid,
        wantsCapture: wantsCapture(),
        command: ownCommand(thisMachine(), home),
      });
      greeted();
    });
    await Promise.race([listening.then(() => closed.abort(EXTENSION_GONE)), ended]);
    return 0;
  } catch (error) {
    console.error(error);
    port.send({ type: 'fatal', error: toErrorInfo(error) });
    return 1;
  } finally {
    closed.abort();
    socket?.close();
    await engine?.close();
  }
}
