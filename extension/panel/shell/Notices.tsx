import { useState } from 'preact/hooks';
import { localNetworkAction } from '../../controls/LocalNetworkActions.tsx';
import { call, checkAgain, dismissNotice, openPage, status } from '../../host-link/client.ts';
import { Advice, Explanation } from '../../ui/Advice.tsx';
import { Button } from '../../ui/Button.tsx';
import { Command } from '../../ui/Command.tsx';
import { askToConfirm } from '../../ui/Dialog.tsx';
import { EmptyState } from '../../ui/EmptyState.tsx';
import { Notice } from '../../ui/Notice.tsx';
import { toastError } from '../../ui/toast.tsx';
import { captureState } from '../list/rows.ts';
import { capture as shownCapture } from '../state.ts';
import { showCaptures } from './dialogs.tsx';

const check = () => checkAgain().catch(toastError);

async function startAfresh(): Promise<void> {
  const message = 'The sessions of every tab so far are deleted, unless the capture has a name.';
  if (await askToConfirm({ title: 'Start a new capture?', message, action: 'Clear', danger: true }))
    await call('sessions.clear', {});
}

export const hostIsDown = (): boolean => status.value.host === 'missing' || status.value.host === 'failed';

/** Replaces every view while the host is not running, since none works without it. */
export function HostDown() {
  const { host, problem } = status.value;
  return (
    <EmptyState
      icon="unplugged"
      title={host === 'missing' ? 'Tapline’s native host is not installed' : 'Tapline’s native host is not running'}
      actions={
        <>
          <Button variant="primary" onClick={check}>
            {host === 'missing' ? 'Check again' : 'Start it again'}
          </Button>
          <Button onClick={() => openPage('welcome')}>Open the setup guide</Button>
        </>
      }
    >
      {problem && (
        <p>
          {host !== 'missing' && problem.message} <Advice fix={problem.fix} />
        </p>
      )}
      {problem?.command && <Command text={problem.command} />}
    </EmptyState>
  );
}

export function Notices() {
  const { problem, notices, localhostBypassed, capture } = status.value;
  const [knowsOfLocalhost, setKnowsOfLocalhost] = useState(false);
  const stopped = captureState.value?.stopped;
  // The live capture's own state says whether recording is stopped now; the background's notice may be out of date.
  const shown = [shownCapture.value === undefined && 'recording-stopped', stopped?.code, problem?.code];
  return (
    <>
      {problem && !hostIsDown() && (
        <Notice
          banner
          tone="error"
          actions={
            <>
              {problem.command && <Command text={problem.command} />}
              <Button onClick={check}>Check again</Button>
            </>
          }
        >
          <Explanation error={problem} />
        </Notice>
      )}
      {stopped && (
        <Notice
          banner
          tone="error"
          actions={
            <>
              <Button onClick={showCaptures}>Captures</Button>
              <Button onClick={() => startAfresh().catch(toastError)}>Clear and record again</Button>
            </>
          }
        >
          <Explanation error={stopped} />
        </Notice>
      )}
      {notices
        .filter(({ code }) => !shown.includes(code))
        .map((notice) => (
          <Notice
            key={notice.code}
            banner
            tone={notice.level}
            actions={localNetworkAction(notice)}
            onDismiss={() => dismissNotice(notice.code)}
          >
            <Explanation error={notice} />
          </Notice>
        ))}
      {localhostBypassed && capture === 'on' && !knowsOfLocalhost && (
        <Notice banner tone="warning" onDismiss={() => setKnowsOfLocalhost(true)}>
          Firefox sends localhost past Tapline. In <code>about:config</code>, set{' '}
          <code>network.proxy.allow_hijacking_localhost</code> to true.
        </Notice>
      )}
    </>
  );
}
