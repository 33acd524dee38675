import { expect, test } from 'vitest';
import { until } from '../../rig/until.ts';
import { useBrowser } from '../rig/browser.ts';
import { panelOf } from '../rig/panel.ts';
import { useSite } from '../rig/site.ts';
import { echo, fetchIn, oneTabRule } from './steps.ts';

const site = useSite({ '/echo': echo });
const rig = useBrowser('firefox');
let tab: unknown;
let panel: ReturnType<typeof panelOf>;

test('a rule applies to one tab only', async () => {
  tab = await rig.open(site.url);
  const nextTab = await rig.open(site.url);
  panel = panelOf(await rig.openPanel(tab));
  expect(await oneTabRule(panel, tab, nextTab)).toEqual(['ONLY HERE', 'GET']);
});

test('a breakpoint holds a request until the panel closes', async () => {
  await panel.openView('Breakpoints');
  await panel.fill('Breakpoint filter', '/echo?held');
  await panel.press('Add breakpoint');
  await until(() => panel.text('[data-armed=true]'));
  const reply = fetchIn(tab, '/echo?held');
  await panel.untilText('/echo?held', '[aria-label="Paused sessions"]');
  expect(site.seen.map(({ url }) => url)).not.toContain('/echo?held');
  await panel.frame.close();
  expect((await reply).status).toBe(200);
});
