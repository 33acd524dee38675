import { expect, test } from 'vitest';
import { chromiumUpstream, firefoxUpstream } from '../../extension/routing/upstream.ts';

const fixed = (rules) => chromiumUpstream({ mode: 'fixed_servers', rules });

test('Chromium: one proxy for all', () => {
  const singleProxy = { scheme: 'https', host: 'proxy.test', port: 8443 };
  const url = 'https://proxy.test:8443';
  expect(fixed({ singleProxy, bypassList: ['*.corp'] }).proxy).toEqual({
    mode: 'fixed',
    http: url,
    https: url,
    bypass: ['*.corp'],
  });
});

test('Chromium: a proxy for each scheme, with the fallback for the rest', () => {
  const rules = {
    proxyForHttp: { host: 'plain.test' },
    fallbackProxy: { scheme: 'socks5', host: 'fd00::1', port: 1080 },
  };
  expect(fixed(rules).proxy).toMatchObject({ http: 'http://plain.test', https: 'socks5://[fd00::1]:1080' });
  expect(fixed({ proxyForHttp: rules.proxyForHttp }).proxy.https).toBeUndefined();
});

test('Firefox: manual settings', () => {
  const manual = {
    proxyType: 'manual',
    http: 'a.test:80',
    ssl: '',
    socks: 'b.test:1080',
    passthrough: '.corp, 10.0.0.0/8',
  };
  expect(firefoxUpstream(manual).proxy).toEqual({
    mode: 'fixed',
    http: 'http://a.test:80',
    https: 'socks5://b.test:1080',
    bypass: ['.corp', '10.0.0.0/8'],
  });
  expect(firefoxUpstream({ ...manual, httpProxyAll: true }).proxy.https).toBe('http://a.test:80');
  expect(firefoxUpstream({ proxyType: 'manual' }).proxy).toEqual({ mode: 'direct' });
});

test('PAC scripts, by URL or by text', () => {
  const url = 'http://config.test/proxy.pac';
  expect(chromiumUpstream({ mode: 'pac_script', pacScript: { url } }).proxy).toEqual({ mode: 'pac', url });
  expect(chromiumUpstream({ mode: 'pac_script', pacScript: { data: 'x' } }).proxy).toEqual({
    mode: 'pac',
    script: 'x',
  });
  expect(firefoxUpstream({ proxyType: 'autoConfig', autoConfigUrl: url }).proxy).toEqual({ mode: 'pac', url });
});

test.each([
  [chromiumUpstream({ mode: 'auto_detect' }), /automatically/],
  [firefoxUpstream({ proxyType: 'autoDetect' }), /automatically/],
  [fixed({ singleProxy: { scheme: 'socks4', host: 'old.test', port: 1080 } }), /socks4:\/\/old\.test:1080/],
])('a setting that cannot be followed says so (%#)', (upstream, words) => {
  expect(upstream.unreadable).toMatch(words);
});
