import { messageOf, TaplineError } from '../../native-host/errors/errors.ts';
import type { Failure } from '../../native-host/model/session.ts';
import { nameCommand } from '../../native-host/text/command-name.ts';

/**
 * Rewrites the proxy's advice for someone in a browser, who has the options page and cannot give flags. It is done
 * here because the same text goes to the command line, and is stored in captures.
 */
export function browserAdvice(fix = ''): string {
  const advice = fix
    .replace(/ \((--upstream-ca|--client-cert)\b[^)]*\)/g, ' in the options')
    .replace(/ \(--[a-z][^)]*\)| or with --[a-z-]+/g, '')
    .replace(/ For [^.]*, see --[a-z-]+\./g, '')
    .replaceAll('in the options in the options', 'in the options');
  return nameCommand(advice);
}

/** The cause of an error, as a sentence if a fix follows it. */
export function causeAndFix(error: unknown): { cause: string; fix?: string } {
  const cause = messageOf(error);
  if (!(error instanceof TaplineError) || !error.fix) return { cause };
  return { cause: /[.!?]$/.test(cause) ? cause : `${cause}.`, fix: error.fix };
}

/** An error as plain text for the user. In a page, `Explanation` also shows its commands as code. */
export function explain(error: unknown): string {
  const { cause, fix } = causeAndFix(error);
  return fix ? `${cause} ${browserAdvice(fix)}` : cause;
}

export const failureAsError = ({ cause, message, fix }: Failure) => new TaplineError(cause, message, fix);
