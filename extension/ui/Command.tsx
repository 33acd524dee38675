import { Button } from './Button.tsx';
import './Command.css';
import { copyText } from './clipboard.ts';

/** A command for the user to run in a terminal. */
export function Command({ text }: { text: string }) {
  return (
    <div class="command">
      <code>{text}</code>
      <Button icon="copy" label="Copy command" onClick={() => copyText(text)} />
    </div>
  );
}
