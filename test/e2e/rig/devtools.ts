import { until } from '../../rig/until.ts';

/** Opens Chromium's real DevTools on `page` and shows the Tapline panel. Gives `{ panel, devtools }`: a frame and a page. */
export async function openDevtoolsPanel(page) {
  const browser = page.browser();
  const { targetInfo } = await (await page.createCDPSession()).send('Target.getTargetInfo');
  const session = await browser.target().createCDPSession();
  const { targetId } = await session.send('Target.openDevTools', { targetId: targetInfo.targetId });
  const target = await browser.waitForTarget(
    (one) => one._targetId === targetId && one.url().startsWith('devtools://'),
  );
  const devtools = await target.asPage();
  // As text, because the test runner would rewrite the import.
  const show = `import('./ui/legacy/legacy.js').then(async ({ InspectorView }) => {
    const view = InspectorView.InspectorView.maybeGetInspectorViewInstance();
    const id = view?.tabbedPane.tabIds().find((tab) => tab.endsWith('Tapline'));
    if (id) await view.showPanel(id);
    return id;
  })`;
  await until(() => devtools.evaluate(show).catch(() => false), 'the Tapline tab in DevTools', 60_000);
  const panel = await until(() => devtools.frames().find((frame) => frame.url().includes('/panel.html')), 'the panel');
  return { panel, devtools };
}
