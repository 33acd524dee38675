import { browser } from 'wxt/browser';
import type { Status } from '../host-link/status.ts';
import type { State } from './state.ts';

const RED = '#c5221f';
const PURPLE = '#7627bb';

export interface ToolbarLook {
  icon: 'on' | 'off';
  badge: string;
  colour: string;
  title: string;
}

/** Rules and the cache act only on captured traffic, so their letters show only while capture is on. */
export function toolbarLook({ capture, notices, activity: { rules, cache } }: Status): ToolbarLook {
  const isOn = capture === 'on';
  const alarm = notices.findLast(({ level }) => level !== 'info');
  const letters = isOn ? `${rules ? 'R' : ''}${cache ? 'C' : ''}` : '';
  const lines = [
    isOn ? 'Tapline: capturing' : 'Tapline: off',
    isOn && rules > 0 && (rules === 1 ? '1 rule is active' : `${rules} rules are active`),
    isOn && cache && 'The cache is on',
    alarm?.message,
  ];
  return {
    icon: isOn ? 'on' : 'off',
    badge: `${alarm ? '!' : ''}${letters}`,
    colour: alarm ? RED : PURPLE,
    title: lines.filter(Boolean).join('\n'),
  };
}

export function showInToolbar(state: State): void {
  let shown = '';
  function show(status: Status): void {
    const look = toolbarLook(status);
    if (JSON.stringify(look) === shown) return;
    shown = JSON.stringify(look);
    const { action } = browser;
    action.setIcon({ path: { 16: `/icons/${look.icon}-16.png`, 32: `/icons/${look.icon}-32.png` } });
    action.setBadgeBackgroundColor({ color: look.colour });
    action.setBadgeTextColor({ color: '#fff' });
    action.setBadgeText({ text: look.badge });
    action.setTitle({ title: look.title });
  }
  state.onChange(show);
  show(state.status);
}
