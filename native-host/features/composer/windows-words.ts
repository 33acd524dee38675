import { type CommandLine, unclosedQuote } from './posix-words.ts';

/** Stands for a backslash that escapes nothing. No byte has this value. */
const PLAIN_BACKSLASH = '\u0100';

/** Whether the command is quoted for cmd.exe rather than for a POSIX shell. */
export function isForWindows(text: string): boolean {
  const beforeQuotes = text.split(/\s\$?'/, 1)[0] ?? '';
  if (/\s\^("|[ \t]*\r?\n)/.test(beforeQuotes)) return true;
  const looksPosix = beforeQuotes !== text || /\s[\\`][ \t]*\r?\n/.test(text);
  return !looksPosix && /^\s*curl\.exe|[{[,:]""[\w$@]|"\^\r?\n/i.test(text);
}

/** The first reader is cmd.exe: outside quotes a caret protects the next character, and joins lines. */
function withoutCarets(text: string): string {
  let result = '';
  let isQuoted = false;
  // Browsers double every backslash, though the C runtime halves only those before a quote.
  for (const [token] of text.matchAll(/\^\\\^\\|\^[ \t]*\r?\n(?:\r?\n)?|\^.|[^^"\n&|>]+|./gs)) {
    if (token === '"') isQuoted = !isQuoted;
    if (isQuoted && token.startsWith('^') && token.endsWith('"')) isQuoted = false;
    else if (!isQuoted && token.startsWith('^')) {
      if (token === '^\\^\\') result += PLAIN_BACKSLASH;
      else if (token.endsWith('\n')) result += /\n\r?\n$/.test(token) ? '\n' : '';
      else result += token.slice(1);
      continue;
    }
    // Older browsers wrote \" inside real quotes, which puts cmd.exe out of step: only a spaced operator counts.
    if (!isQuoted && (token === '\n' || (/^[&|>]$/.test(token) && /\s$/.test(result)))) break;
    result += token;
  }
  return result.replace(/\r$/, '');
}

/** Splits the first command as cmd.exe and then the C runtime would, but expands and runs nothing. */
export function windowsWords(text: string): CommandLine {
  const words: string[] = [];
  let word: string | undefined;
  let isQuoted = false;
  for (const [token] of withoutCarets(text).matchAll(/\\*"+|\\+|[ \t]+|[^\\" \t]+/g)) {
    if (!isQuoted && /^[ \t]/.test(token)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (token.endsWith('"')) {
      const backslashes = token.indexOf('"');
      word = (word ?? '') + '\\'.repeat(backslashes >> 1) + '"'.repeat(backslashes % 2);
      for (let quotes = token.length - backslashes - (backslashes % 2); quotes > 0; quotes--) {
        // Inside quotes, two stand for one.
        if (isQuoted && quotes > 1) {
          word += '"';
          quotes--;
        } else isQuoted = !isQuoted;
      }
    } else word = (word ?? '') + token;
  }
  if (isQuoted) throw unclosedQuote();
  if (word !== undefined) words.push(word);
  return { words: words.map((each) => each.replaceAll(PLAIN_BACKSLASH, '\\')), warnings: [] };
}
