import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { browser } from 'wxt/browser';
import { commandLine } from '../../native-host/text/command-name.ts';
import { LargeCaptureSwitch } from '../controls/CaptureSwitch.tsx';
import { ProblemNotice } from '../controls/ProblemNotice.tsx';
import { call, checkAgain, status } from '../host-link/client.ts';
import { useChecks } from '../host-link/use-checks.ts';
import { FAMILY } from '../routing/family.ts';
import { Explanation } from '../ui/Advice.tsx';
import { Button } from '../ui/Button.tsx';
import { Command } from '../ui/Command.tsx';
import { Loading } from '../ui/EmptyState.tsx';
import { plural } from '../ui/format.ts';
import { Icon } from '../ui/Icon.tsx';
import { Notice } from '../ui/Notice.tsx';
import { PageFrame } from '../ui/Page.tsx';
import { toastError } from '../ui/toast.tsx';
import { useAsync } from '../ui/use-async.ts';
import './Step.css';

type StepState = 'waiting' | 'current' | 'done';

interface StepProps {
  title: string;
  state: StepState;
  /** Shown in place of the children once the step is done. */
  outcome?: ComponentChildren;
  children: ComponentChildren;
}

function Step({ title, state, outcome, children }: StepProps) {
  return (
    <li class={`step step-${state}`} aria-current={state === 'current' ? 'step' : undefined}>
      <span class="step-mark">{state === 'done' && <Icon name="check" size={14} />}</span>
      <div class="step-body">
        <h2>
          {title}
          {state === 'done' && <span class="visually-hidden"> (done)</span>}
        </h2>
        {state === 'done' && outcome ? <p class="muted">{outcome}</p> : state !== 'waiting' && children}
      </div>
    </li>
  );
}

/** Explains what trusting the root certificate means, and trusts it only when the user clicks. */
function TrustStep() {
  const { problem, connection } = status.value;
  const store = useAsync(() => call('setup.status', { family: FAMILY }), [connection, problem?.message]);
  const [isBusy, setBusy] = useState(false);
  const [refusal, setRefusal] = useState<unknown>();

  async function trust(): Promise<void> {
    setBusy(true);
    try {
      const { state, message } = await call('setup.trust', { family: FAMILY });
      setRefusal(state === 'trusted' ? undefined : message);
      await checkAgain();
    } catch (error) {
      setRefusal(error);
    }
    setBusy(false);
  }

  if (store.error)
    return (
      <Notice tone="error">
        <Explanation error={store.error} />
      </Notice>
    );
  if (!store.value) return <Loading />;
  const { state, root, canTrust, command } = store.value;
  if (problem && (state === 'trusted' || state === 'unusable')) return <ProblemNotice problem={problem} />;
  return (
    <>
      <p>
        To show you HTTPS, Tapline signs a certificate for each site with a root that was made on this computer, for you
        alone. Anyone who can read its key could pose as any site to this browser, so the key never leaves your account.{' '}
        <code>{commandLine('cert untrust')}</code> takes the trust back.
      </p>
      {root && (
        <p class="muted trust-root">
          {root.name}
          <br />
          <code>SHA-256 {root.fingerprint.replaceAll(':', '').toLowerCase()}</code>
        </p>
      )}
      {canTrust && (
        <div class="page-actions">
          <Button variant="primary" icon="shield" disabled={isBusy} onClick={trust}>
            Trust this root
          </Button>
        </div>
      )}
      {refusal !== undefined && (
        <Notice tone="error">
          <Explanation error={refusal} />
        </Notice>
      )}
      <p class="muted">{canTrust ? 'Or run this in a terminal:' : 'Run this in a terminal:'}</p>
      <Command text={command} />
    </>
  );
}

async function openDemo(): Promise<void> {
  await browser.tabs.create(await call('setup.demo', {}));
}

function stepState(isReached: boolean, isDone: boolean): StepState {
  if (!isReached) return 'waiting';
  return isDone ? 'done' : 'current';
}

/** The first-run page. Each step is ticked by a live check, never by a click alone. */
export function Welcome() {
  useChecks();
  const { host, hostVersion, trust, capture, problem, localhostBypassed, activity } = status.value;
  const hasHost = host === 'connected';
  const isOn = capture === 'on';
  const isTrusted = hasHost && (trust === 'trusted' || isOn);
  // If the host cannot tell whether the root is trusted, the user may still try to switch capture on.
  const maySwitch = hasHost && trust !== 'untrusted';
  const hasTraffic = activity.sessions > 0;
  return (
    <PageFrame title="Set up Tapline" lead="This page checks each step as you go. Nothing leaves your computer.">
      <ol class="steps">
        <Step
          title="Install the native host"
          state={stepState(true, hasHost)}
          outcome={`Version ${hostVersion} is running.`}
        >
          <p>An extension cannot be a proxy by itself. A small program on this computer does that part.</p>
          {problem && <ProblemNotice problem={problem} />}
        </Step>
        <Step
          title="Trust the root certificate"
          state={stepState(hasHost, isTrusted)}
          outcome="This browser accepts it."
        >
          {trust === 'untrusted' ? <TrustStep /> : <p class="muted">Not confirmed yet. You can go on.</p>}
        </Step>
        {FAMILY === 'firefox' && (
          <Step
            title="Capture localhost (optional)"
            state={stepState(maySwitch && !problem, !localhostBypassed)}
            outcome="Firefox sends localhost through Tapline."
          >
            <p>
              Firefox keeps localhost away from every proxy, and no extension may change that. Open{' '}
              <code>about:config</code> and set this preference to <code>true</code>:
            </p>
            <Command text="network.proxy.allow_hijacking_localhost" />
          </Step>
        )}
        <Step title="Switch capture on" state={stepState(maySwitch, isOn)}>
          <LargeCaptureSwitch />
          {problem && <ProblemNotice problem={problem} />}
          <p class="muted">The same switch is behind Tapline's toolbar icon. Pin the icon to keep it in sight.</p>
        </Step>
        <Step title="Capture a first request" state={stepState(isOn || hasTraffic, hasTraffic)}>
          <p>
            {hasTraffic ? `${plural(activity.sessions, 'session')} captured.` : 'Load any site in another tab.'} To see
            the traffic, open the developer tools on a page and choose the <b>Tapline</b> tab.
          </p>
          {!localhostBypassed && (
            <div class="page-actions">
              <Button
                variant={hasTraffic ? 'default' : 'primary'}
                icon="external"
                onClick={() => openDemo().catch(toastError)}
              >
                Open the demo site
              </Button>
            </div>
          )}
        </Step>
      </ol>
    </PageFrame>
  );
}
