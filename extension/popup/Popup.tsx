import { browser } from 'wxt/browser';
import { isWebUrl } from '../../native-host/http/url-parts.ts';
import { CacheSwitch } from '../controls/CacheSwitch.tsx';
import { CaptureFilters } from '../controls/CaptureFilters.tsx';
import { LargeCaptureSwitch } from '../controls/CaptureSwitch.tsx';
import { localNetworkAction } from '../controls/LocalNetworkActions.tsx';
import { ReloadOffer } from '../controls/ReloadOffer.tsx';
import { dismissNotice, openPage, status } from '../host-link/client.ts';
import { useChecks } from '../host-link/use-checks.ts';
import { Explanation } from '../ui/Advice.tsx';
import { Button } from '../ui/Button.tsx';
import { showDialog } from '../ui/Dialog.tsx';
import { plural } from '../ui/format.ts';
import { isMac } from '../ui/keyboard.ts';
import { Notice } from '../ui/Notice.tsx';
import { toastError } from '../ui/toast.tsx';
import { useAsync } from '../ui/use-async.ts';
import { FailedNavigation } from './FailedNavigation.tsx';
import { ShareWithAgents } from './ShareWithAgents.tsx';
import './Popup.css';
import { ProblemNotice } from '../controls/ProblemNotice.tsx';

const DEVTOOLS_KEYS = isMac ? '⌥⌘I' : 'F12';

function SetupLink({ children }: { children: string }) {
  return (
    <Button variant="link" onClick={() => openPage('welcome')}>
      {children}
    </Button>
  );
}

async function showExport(): Promise<void> {
  const { ExportDialog } = await import('../transfer/ExportDialog.tsx');
  await showDialog((close) => <ExportDialog onClose={close} />);
}

function Sessions() {
  const { sessions, rules } = status.value.activity;
  return (
    <div class="popup-row">
      <span class="popup-count">{plural(sessions, 'session')}</span>
      {rules > 0 && <span class="muted">{plural(rules, 'rule')} on</span>}
      <span class="spacer" />
      <Button icon="download" disabled={sessions === 0} onClick={() => showExport().catch(toastError)}>
        Export
      </Button>
    </div>
  );
}

function SiteSwitches() {
  const { value: tab, loading } = useAsync(
    async () => (await browser.tabs.query({ active: true, currentWindow: true }))[0],
    [],
  );
  // A click before the tab is known could not limit Replay to its site.
  if (loading) return null;
  const { id, url = '' } = tab ?? {};
  const origin = isWebUrl(url) ? new URL(url).origin : undefined;
  return (
    <>
      <CacheSwitch origin={origin} showScope />
      <ReloadOffer reload={origin && id ? () => browser.tabs.reload(id, { bypassCache: true }) : undefined} />
      {origin && <ShareWithAgents origin={origin} />}
    </>
  );
}

export function Popup() {
  useChecks();
  const { host, problem, notices, localhostBypassed } = status.value;
  const shortcut = useAsync(async () => (await browser.commands.getAll()).find((key) => key.shortcut)?.shortcut, []);
  return (
    <main class="popup">
      <header class="popup-row">
        <img src="/icons/on-48.png" width="18" height="18" alt="" />
        <h1>Tapline</h1>
        <span class="spacer" />
        {shortcut.value && <kbd title="Switches capture on or off">{shortcut.value}</kbd>}
        <Button icon="settings" label="Options" onClick={() => openPage('options')} />
      </header>
      <LargeCaptureSwitch />
      <FailedNavigation />
      {notices.map((notice) => (
        <Notice
          key={notice.code}
          tone={notice.level}
          actions={localNetworkAction(notice)}
          onDismiss={() => dismissNotice(notice.code)}
        >
          <Explanation error={notice} />
        </Notice>
      ))}
      {/* A host that stopped is started again by the next check. */}
      {problem && problem.code !== 'host-stopped' && (
        <ProblemNotice problem={problem}>
          <SetupLink>Set up step by step</SetupLink>
        </ProblemNotice>
      )}
      {localhostBypassed && !problem && (
        <Notice actions={<SetupLink>Capture localhost too</SetupLink>}>Firefox keeps localhost from Tapline.</Notice>
      )}
      {host === 'connected' && !problem && (
        <>
          <Sessions />
          <section aria-label="Replay and filters">
            <SiteSwitches />
            <CaptureFilters compact />
          </section>
          <footer class="muted">
            To inspect, press <kbd>{DEVTOOLS_KEYS}</kbd> and choose the <b>Tapline</b> tab, which may be under ».
          </footer>
        </>
      )}
    </main>
  );
}
