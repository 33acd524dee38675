import { curlFlags, curlHeaders, curlMethod } from './curl-options.ts';
import { encodedUrl, type SnippetRequest, visibleText, wireBytes } from './request.ts';

/** Linux refuses an argument over 128 KB. `printf` is built into the shell and has no such limit. */
const MAX_ARGUMENT = 100_000;
const PRINTF_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '%': '%%' };

/** A backslash that fish would take for an escape goes outside the quotes too, so the text is as safe there. */
const quote = (text: string) => `'${text.replace(/'|\\(?=['\\]|$)/g, "'\\$&'")}'`;

/** Writes any bytes in any POSIX shell, which `$'…'` does not: dash lacks it, and no argument can hold a NUL. */
function printf(bytes: Buffer): string {
  const octal = (byte: string) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`;
  const format = bytes.toString('latin1').replace(/^-|[^ -~]|[%'\\!]/g, (byte) => PRINTF_ESCAPES[byte] ?? octal(byte));
  return `printf '${format}'`;
}

function word(wire: string): string {
  const text = visibleText(wireBytes(wire));
  return text === undefined ? `"$(${printf(wireBytes(wire))})"` : quote(text);
}

export function curlPosix(request: SnippetRequest): string {
  const { origin, target, body } = request;
  const url = encodedUrl(request);
  const method = curlMethod(request);
  const lines = [['curl', quote(url), ...curlFlags(request)].join(' ')];
  if (url !== origin + target) lines.push(`--request-target ${word(target)}`);
  if (method) lines.push(`-X ${quote(method)}`);
  lines.push(...curlHeaders(request).map((header) => `-H ${word(header)}`));
  if (body) {
    const text = body.length > MAX_ARGUMENT ? undefined : visibleText(body, /\n/g);
    // Unlike the other data options, --data-raw does not read a leading @ as a file name.
    lines.push(text === undefined ? '--data-binary @-' : `--data-raw ${quote(text)}`);
    if (text === undefined) lines.unshift(`${printf(body)} |`);
  }
  return lines.join(' \\\n  ');
}
