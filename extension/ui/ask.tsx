import { type ComponentChild, render } from 'preact';
import { Button } from './Button.tsx';
import { Dialog } from './Dialog.tsx';
import { Field } from './Field.tsx';

/** Shows a dialog from plain code, until it calls `done`. */
export function showDialog<Answer = void>(dialog: (done: (answer: Answer) => void) => ComponentChild): Promise<Answer> {
  const root = document.body.appendChild(document.createElement('div'));
  return new Promise((resolve) => {
    const done = (answer: Answer) => {
      render(null, root);
      root.remove();
      resolve(answer);
    };
    render(dialog(done), root);
  });
}

const actions = (action: string, cancel: () => void, danger?: boolean) => (
  <>
    <Button onClick={cancel}>Cancel</Button>
    <Button type="submit" variant={danger ? 'danger' : 'primary'}>
      {action}
    </Button>
  </>
);

export function askToConfirm(question: { title: string; message: ComponentChild; action: string; danger?: boolean }) {
  return showDialog<boolean>((done) => (
    <Dialog
      title={question.title}
      onClose={() => done(false)}
      onSubmit={() => done(true)}
      actions={actions(question.action, () => done(false), question.danger)}
    >
      <p>{question.message}</p>
    </Dialog>
  ));
}

/** Gives undefined when cancelled. */
export function askForText(question: { title: string; label: string; value?: string; hint?: string; action?: string }) {
  let text = question.value ?? '';
  return showDialog<string | undefined>((done) => (
    <Dialog
      title={question.title}
      onClose={() => done(undefined)}
      onSubmit={() => done(text)}
      actions={actions(question.action ?? 'Save', () => done(undefined))}
    >
      <Field label={question.label} hint={question.hint}>
        <input
          defaultValue={text}
          onFocus={(event) => event.currentTarget.select()}
          onInput={(event) => {
            text = event.currentTarget.value;
          }}
        />
      </Field>
    </Dialog>
  ));
}
