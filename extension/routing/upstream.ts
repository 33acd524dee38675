import type { Proxy as FirefoxProxy } from 'webextension-polyfill';
import type { Browser } from 'wxt/browser';
import type { InheritedProxy } from '../../native-host/protocol/settings/network.ts';

/** The proxy that the browser used before capture, which the host goes on using. */
export interface Upstream {
  proxy: InheritedProxy;
  /** For the user. */
  summary: string;
  /** Why Tapline cannot do as the browser did. */
  unreadable?: string;
}

const DIRECT: Upstream = { proxy: { mode: 'direct' }, summary: 'none' };
const SYSTEM: Upstream = { proxy: { mode: 'system' }, summary: "the system's" };
const unreadable = (why: string): Upstream => ({ ...SYSTEM, summary: 'unknown', unreadable: why });
const DISCOVERED = unreadable('This browser finds its proxy automatically, and Tapline cannot read what it found.');

function fixed(http: string | undefined, https: string | undefined, bypass: string[]): Upstream {
  const urls = [...new Set([https, http].filter((url) => url !== undefined))];
  const foreign = urls.find((url) => !/^(https?|socks5):/.test(url));
  if (foreign) return unreadable(`This browser uses the proxy ${foreign}, of a kind that Tapline cannot chain to.`);
  if (urls.length === 0) return DIRECT;
  return { proxy: { mode: 'fixed', http, https, bypass }, summary: urls.join(', ') };
}

function pac(url: string | undefined, script?: string): Upstream {
  if (script) return { proxy: { mode: 'pac', script }, summary: 'a PAC script' };
  if (!url) return unreadable('This browser uses a PAC script that Tapline cannot read.');
  return {
    proxy: { mode: 'pac', url },
    summary: url.startsWith('data:') ? 'a PAC script' : `the PAC script at ${url}`,
  };
}

export function chromiumUpstream({ mode, rules = {}, pacScript }: Browser.proxy.ProxyConfig): Upstream {
  if (mode === 'direct') return DIRECT;
  if (mode === 'system') return SYSTEM;
  if (mode === 'pac_script') return pac(pacScript?.url, pacScript?.data);
  if (mode !== 'fixed_servers') return DISCOVERED;
  function urlOf(own: Browser.proxy.ProxyServer | undefined): string | undefined {
    const server = rules.singleProxy ?? own ?? rules.fallbackProxy;
    if (!server) return undefined;
    const host = /^[^[].*:/.test(server.host) ? `[${server.host}]` : server.host;
    return `${server.scheme ?? 'http'}://${host}${server.port ? `:${server.port}` : ''}`;
  }
  return fixed(urlOf(rules.proxyForHttp), urlOf(rules.proxyForHttps), rules.bypassList ?? []);
}

export function firefoxUpstream(config: FirefoxProxy.ProxyConfig): Upstream {
  if (config.proxyType === 'none') return DIRECT;
  if (config.proxyType === 'autoDetect') return DISCOVERED;
  if (config.proxyType === 'autoConfig') return pac(config.autoConfigUrl);
  if (config.proxyType !== 'manual') return SYSTEM;
  const urlOf = (scheme: string, server?: string) => (server ? `${scheme}://${server}` : undefined);
  const socks = urlOf(`socks${config.socksVersion ?? 5}`, config.socks);
  const http = urlOf('http', config.http);
  const https = urlOf('http', config.httpProxyAll ? config.http : config.ssl);
  return fixed(http ?? socks, https ?? socks, (config.passthrough ?? '').split(/[\s,]+/).filter(Boolean));
}
