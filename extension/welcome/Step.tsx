import type { ComponentChildren } from 'preact';
import { Icon } from '../ui/Icon.tsx';
import './Step.css';

export type StepState = 'waiting' | 'current' | 'done';

interface Props {
  title: string;
  state: StepState;
  /** Shown in place of the children once the step is done. */
  outcome?: ComponentChildren;
  children: ComponentChildren;
}

export function Step({ title, state, outcome, children }: Props) {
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
