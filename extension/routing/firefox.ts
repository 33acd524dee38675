import type { Browser as FirefoxApi, Proxy as FirefoxProxy } from 'webextension-polyfill';
import { browser } from 'wxt/browser';
import type { NativePort } from '../host-link/native-port.ts';
import { listen } from './listen.ts';
import { probe, reaches } from './probe.ts';
import { trackRequests } from './requests.ts';
import {
  checkControl,
  hasSiteAccess,
  otherExtensionError,
  type Route,
  type Router,
  siteAccessError,
} from './router.ts';
import { firefoxUpstream } from './upstream.ts';

/** A name that no resolver knows, so the request can only arrive by way of a proxy. */
const PROBE_HOST = 'tapline-probe.invalid';

/** If the port is closed, Firefox goes on to its own setting, so it is never offline. */
const via = (port: number) => ({ type: 'http', host: '127.0.0.1', port });

const originOf = (url: string | undefined) => (url && URL.canParse(url) ? new URL(url).origin : undefined);

/** Firefox asks for a proxy on each request, so there is no setting to leave behind, and each tab gets its own port. */
export function createFirefoxRouter(): Router {
  const { onRequest, settings } = (browser as unknown as FirefoxApi).proxy;

  /** Another extension's listener may overrule ours, and only a real request shows that. */
  async function tryRouting(host: NativePort): Promise<string[]> {
    const { proxied } = await probe(host, async ({ plainPort }) => {
      const trying = new AbortController();
      const urls = [`*://${PROBE_HOST}/*`, '*://localhost/tapline-probe'];
      listen(trying.signal, onRequest, () => via(plainPort), { urls });
      // Listeners are added in another process; this answer comes after that.
      await settings.get({});
      await Promise.all([`http://${PROBE_HOST}/`, `http://localhost:${plainPort}/tapline-probe`].map(reaches));
      trying.abort();
    });
    return proxied;
  }

  async function route({ host, port, report, signal, onLost }: Route): Promise<void> {
    const ports = new Map<number, Promise<number>>();
    const reportRequest = trackRequests(report, signal);
    const openTab = (tabId: number) =>
      host.call('capture.openTab', { tabId }).then(
        (listener) => listener.port,
        () => port,
      );

    async function choose(details: FirefoxProxy.OnRequestDetailsType) {
      const { tabId, originUrl } = details;
      const isProbe = details.type === 'xmlhttprequest' && originUrl?.startsWith(location.origin);
      if (details.incognito || isProbe) return undefined;
      if (details.type !== 'speculative') reportRequest({ ...details, initiator: originOf(originUrl) });
      const opening = ports.get(tabId) ?? openTab(tabId);
      ports.set(tabId, opening);
      const tabPort = await opening;
      return signal.aborted ? undefined : via(tabPort);
    }

    listen(signal, onRequest, choose, { urls: ['<all_urls>'] });
    listen(signal, browser.tabs.onRemoved, (tabId) => {
      if (ports.delete(tabId)) host.call('capture.closeTab', { tabId }).catch(() => {});
    });
    listen(signal, browser.permissions.onRemoved, async () => {
      if (!(await hasSiteAccess())) onLost(siteAccessError());
    });
    await settings.get({});
  }

  return {
    async check(host) {
      await checkControl();
      const proxied = await tryRouting(host);
      if (!proxied.includes(PROBE_HOST)) throw otherExtensionError();
      return { localhostBypassed: !proxied.includes('localhost') };
    },
    readUpstream: async () => firefoxUpstream((await settings.get({})).value as FirefoxProxy.ProxyConfig),
    route,
    release: async () => {},
  };
}
