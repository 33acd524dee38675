import { browser } from 'wxt/browser';
import type { Failure } from '../../native-host/model/session.ts';
import { THROTTLING } from '../../native-host/model/throttling.ts';
import type { Status } from '../host-link/page-messages.ts';
import { explain } from '../ui/explain.ts';
import { describeBypassedHosts } from './bypasses.ts';
import type { StatusStore } from './status-store.ts';

const RED = '#c5221f';
const PURPLE = '#7627bb';

interface ToolbarLook {
  icon: 'on' | 'off';
  badge: string;
  colour: string;
  title: string;
}

/** Rules, Replay and throttling act only on captured traffic, so their letters show only while capture is on. */
function toolbarLook({ capture, notices, activity: { rules, cache, throttling = [] } }: Status): ToolbarLook {
  const isOn = capture === 'on';
  const alarm = notices.findLast(({ level }) => level !== 'info');
  const letters = isOn ? `${rules ? 'R' : ''}${cache ? '►' : ''}${throttling.length ? 'T' : ''}` : '';
  const lines = [
    isOn ? 'Tapline: capturing' : 'Tapline: off',
    isOn && rules > 0 && (rules === 1 ? '1 rule is active' : `${rules} rules are active`),
    isOn && cache && 'Replay is on',
    ...throttling.map((preset) => isOn && `A tab is set to ${THROTTLING[preset].label}`),
    alarm?.message,
  ];
  return {
    icon: isOn ? 'on' : 'off',
    badge: `${alarm ? '!' : ''}${letters}`,
    colour: alarm ? RED : PURPLE,
    title: lines.filter(Boolean).join('\n'),
  };
}

/** The title also names what goes around Tapline, since a notice of that can be dismissed. */
function withBypasses(look: ToolbarLook, status: Status): ToolbarLook {
  const localhost = status.capture === 'on' && status.localhostBypassed && 'Firefox sends localhost past Tapline.';
  const lines = new Set([...look.title.split('\n'), describeBypassedHosts(status), localhost]);
  return { ...look, title: [...lines].filter(Boolean).join('\n') };
}

function withFailure(look: ToolbarLook, failure: Failure | undefined): ToolbarLook {
  if (!failure) return look;
  const title = `${look.title}\nThis page did not load. ${explain(failure)}`;
  return { ...look, badge: look.badge.replace(/^!?/, '!'), colour: RED, title };
}

/** Without `tabId`, this sets the look of every tab that has none of its own. */
function paint({ badge, colour, title }: ToolbarLook, tabId?: number): Promise<unknown> {
  const { action } = browser;
  return Promise.all([
    action.setBadgeBackgroundColor({ tabId, color: colour }),
    action.setBadgeTextColor({ tabId, color: '#fff' }),
    action.setBadgeText({ tabId, text: badge }),
    action.setTitle({ tabId, title }),
  ]);
}

export function showInToolbar(state: StatusStore): void {
  let shown = '';
  /** Chromium cannot give a tab the common title back, so a tab that has had its own look is kept up to date. */
  const ownLooks = new Set<number>();
  function show(status: Status): void {
    const look = withBypasses(toolbarLook(status), status);
    const { failedNavigations } = status;
    const wanted = JSON.stringify([look, failedNavigations]);
    if (wanted === shown) return;
    shown = wanted;
    browser.action.setIcon({ path: { 16: `/icons/${look.icon}-16.png`, 32: `/icons/${look.icon}-32.png` } });
    void paint(look);
    for (const tabId of Object.keys(failedNavigations)) ownLooks.add(Number(tabId));
    for (const tabId of ownLooks) {
      // This fails once the tab has closed.
      paint(withFailure(look, failedNavigations[tabId]), tabId).catch(() => ownLooks.delete(tabId));
    }
  }
  state.onChange(show);
  show(state.status);
}
