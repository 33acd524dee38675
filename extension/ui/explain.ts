import type { ErrorInfo } from '../../native-host/errors/errors.ts';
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

/** Reads a thrown error, or a problem that is kept as data. The cause ends as a sentence if a fix follows it. */
export function causeAndFix(error: unknown): { cause: string; fix?: string } {
  const { message = String(error), fix }: Partial<ErrorInfo> = Object(error);
  return { cause: !fix || /[.!?]$/.test(message) ? message : `${message}.`, fix };
}

/** An error as plain text for the user. In a page, `Explanation` also shows its commands as code. */
export function explain(error: unknown): string {
  const { cause, fix } = causeAndFix(error);
  return fix ? `${cause} ${browserAdvice(fix)}` : cause;
}
