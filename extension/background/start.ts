import { browser } from 'wxt/browser';
import { TaplineError } from '../../native-host/errors/errors.ts';
import { isWebUrl } from '../../native-host/http/url-parts.ts';
import type { Notice } from '../../native-host/protocol/messages.ts';
import { createChromiumRouter } from '../routing/chromium.ts';
import { FAMILY } from '../routing/family.ts';
import { createFirefoxRouter } from '../routing/firefox.ts';
import { noticeBypassedHosts } from './bypasses.ts';
import { createCacheBypass } from './cache-bypass.ts';
import { createCaptureController } from './capture-controller.ts';
import { relayDevtools } from './devtools-relay.ts';
import { trackExposedTabs } from './exposed-tabs.ts';
import { HostConnection } from './host-connection.ts';
import { servePages } from './page-ports.ts';
import { StatusStore } from './status-store.ts';
import { showInToolbar } from './toolbar.ts';

const openWelcome = () => browser.tabs.create({ url: '/welcome.html' });

/** The URL may come from an imported file, and the background could also open local files and the browser's pages. */
async function openWebPage(url: string): Promise<void> {
  if (!isWebUrl(url)) throw new TaplineError('invalid', 'Only http and https URLs can be opened in a tab.');
  await browser.tabs.create({ url });
}

/** Saves notices in session storage, because the browser may end an idle background before the user reads them. */
async function keepNotices(state: StatusStore): Promise<void> {
  const { notices = [] } = await browser.storage.session.get<{ notices?: Notice[] }>('notices');
  state.set({ notices: [...notices, ...state.status.notices] });
  let kept: Notice[] | undefined;
  const keep = () => {
    if (state.status.notices !== kept) browser.storage.session.set({ notices: state.status.notices });
    kept = state.status.notices;
  };
  state.onChange(keep);
  keep();
}

/** Listeners must be added before the first await, or the browser will not wake the background for them. */
export function startBackground(): void {
  const state = new StatusStore();
  const connection = new HostConnection(state);
  const exposedTabs = trackExposedTabs(state);
  const capture = createCaptureController(
    state,
    connection,
    FAMILY === 'firefox' ? createFirefoxRouter() : createChromiumRouter(),
    exposedTabs,
  );

  showInToolbar(state);
  noticeBypassedHosts(state);
  relayDevtools(state, connection);
  servePages(state, connection, {
    'extension.setCapture': ({ on }) => capture.set(on),
    'extension.check': ({ isRepeat }) => capture.check(isRepeat),
    'extension.disableCache': createCacheBypass(),
    'extension.openTab': ({ url }) => openWebPage(url),
    'extension.dismiss': ({ code }) => state.dismiss(code),
    'extension.reloadExposedTabs': exposedTabs.reload,
    'extension.openPage': ({ page }) => void (page === 'options' ? browser.runtime.openOptionsPage() : openWelcome()),
  });

  browser.commands.onCommand.addListener(async () => {
    const wasOff = state.status.capture === 'off';
    await capture.toggle();
    // The shortcut has no popup in which to say why nothing happened.
    if (wasOff && state.status.capture === 'off') await openWelcome();
  });

  async function greet(isFirstRun: boolean): Promise<void> {
    const host = await connection.connect().catch(() => undefined);
    if (host?.hello.wantsCapture) return capture.set(true);
    if (!isFirstRun) return;
    await capture.check();
    if (state.status.problem) await openWelcome();
  }
  browser.runtime.onInstalled.addListener(({ reason }) => greet(reason === 'install'));
  // This empty listener makes the browser run this script at start-up.
  browser.runtime.onStartup.addListener(() => {});

  void keepNotices(state);
  void capture.resume();
}
