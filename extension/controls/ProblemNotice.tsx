import type { ComponentChildren } from 'preact';
import type { Problem } from '../host-link/client.ts';
import { Advice } from '../ui/Advice.tsx';
import { Command } from '../ui/Command.tsx';
import { Notice } from '../ui/Notice.tsx';
import './ProblemNotice.css';

/** Shows why capture cannot start, and how to fix that. */
export function ProblemNotice({ problem, children }: { problem: Problem; children?: ComponentChildren }) {
  return (
    <Notice tone="warning">
      <div class="problem">
        <strong>{problem.message}</strong>
        <Advice fix={problem.fix} />
        {problem.command && <Command text={problem.command} />}
        {children}
      </div>
    </Notice>
  );
}
