import { browser } from 'wxt/browser';
import { status } from '../host-link/client.ts';
import { Explanation } from '../ui/Advice.tsx';
import { Notice } from '../ui/Notice.tsx';
import { useAsync } from '../ui/use-async.ts';
import '../controls/ProblemNotice.css';

/** Says why the page in front did not load. The browser's own error page cannot, since it only saw Tapline. */
export function FailedNavigation() {
  const { failedNavigations } = status.value;
  const { value: tabId } = useAsync(
    async () => (await browser.tabs.query({ active: true, currentWindow: true }))[0]?.id,
    [failedNavigations],
    { keep: true },
  );
  const failure = tabId === undefined ? undefined : failedNavigations[tabId];
  if (!failure) return null;
  return (
    <Notice tone="error">
      <div class="problem">
        <strong>This page did not load</strong>
        <Explanation error={failure} />
      </div>
    </Notice>
  );
}
