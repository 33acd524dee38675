/** Runs inside the panel before its own code, so that no round trip to the browser is counted. */
export function installProbes() {
  const find = (selector) => document.querySelector(selector);
  const withText = (selector, text) =>
    [...document.querySelectorAll(selector)].find((one) => one.textContent.includes(text));
  const frame = () => new Promise(requestAnimationFrame);
  /** Gives the time just after the first frame in which `condition` holds has been drawn. */
  async function painted(condition) {
    do await frame();
    while (!condition());
    await new Promise((resolve) => setTimeout(resolve));
    return performance.now();
  }
  async function timed(act, condition) {
    const start = performance.now();
    act();
    return (await painted(condition)) - start;
  }
  const hasRows = () => find('.session-row[data-id]');
  const isSettled = () => !find('.status-bar .loading');
  const longTasks = [];
  new PerformanceObserver((list) => longTasks.push(...list.getEntries().map((task) => task.duration))).observe({
    type: 'longtask',
  });

  window.probes = {
    firstRows: painted(hasRows),
    settled: () => painted(isSettled),
    takeLongTasks: () => longTasks.splice(0),
    openCapture: (name) =>
      timed(
        () => withText('.capture-open', name).click(),
        () => withText('.session-row', 'example.test'),
      ),
    async filter(value) {
      const type = () => Object.assign(find('.filter-input input'), { value }).dispatchEvent(new Event('input'));
      const ms = await timed(type, isSettled);
      return { ms, matches: find('[data-total]').dataset.total };
    },
    /** Like a wheel, then like dragging the scrollbar from end to end. */
    async scroll() {
      const list = find('.session-grid');
      const start = performance.now();
      for (let step = 0; step < 360; step++) {
        list.scrollTop += step < 240 ? 120 : list.scrollHeight / 120;
        await frame();
      }
      await painted(hasRows);
      return `${Math.round(360_000 / (performance.now() - start))} frames a second`;
    },
    /** From the click on the row, so the inspector's own loading counts. */
    showBody: (text) =>
      timed(
        () => withText('.session-row', '/large.json').click(),
        () => {
          withText('[role=tab][aria-selected=false]', 'Response')?.click();
          return withText('[role=tabpanel] [role=tabpanel]', text);
        },
      ),
  };
}
