import { curlFlags, curlHeaders, curlMethod } from './curl-options.ts';
import { encodedUrl, type SnippetRequest, wireBytes } from './request.ts';

/** cmd.exe takes 8,191 characters in one command. */
const MAX_COMMAND = 7800;
const isPlain = (text: string) => /^[ -~]*$/.test(text);

/**
 * Quotes for the C runtime, then hides the result from cmd.exe, quotes included, with carets. A caret does not
 * protect a percent sign, but one just after it spoils the variable's name.
 */
function quote(text: string): string {
  const escaped = text.replace(/\\(?=\\*(?:"|$))|"/g, '\\$&');
  return `"${escaped}"`.replace(/["^&|<>()%!]|(?<=%)./g, '^$&');
}

/** cmd.exe cannot pass line breaks or bytes beyond ASCII, so they go through a file that Windows' certutil decodes. */
function temporaryFile(name: string, bytes: Buffer) {
  const path = `%TEMP%\\tapline-${name}`;
  const lines = bytes.toString('base64').match(/.{1,4096}/g) ?? [];
  return {
    before: [
      ...lines.map((line, index) => `${index ? '>>' : '>'}"${path}.b64" echo ${line}`),
      `certutil -f -decode "${path}.b64" "${path}.bin" >nul`,
    ],
    argument: `"@${path}.bin"`,
    after: `del "${path}.b64" "${path}.bin"`,
  };
}

/** For the Command Prompt. */
export function curlWindows(request: SnippetRequest): string {
  const url = encodedUrl(request);
  if (url !== request.origin + request.target) request.warn('The Command Prompt needs this URL percent-encoded.');
  const method = curlMethod(request);
  const lines = [['curl.exe', quote(url), ...curlFlags(request)].join(' ')];
  if (method) lines.push(`-X ${quote(method)}`);
  const files: ReturnType<typeof temporaryFile>[] = [];

  function add(inline: string[], fileOption: string, name: string, bytes: Buffer): void {
    if (inline.every(isPlain) && [...lines, ...inline].join('    ').length <= MAX_COMMAND) lines.push(...inline);
    else {
      const file = temporaryFile(name, bytes);
      files.push(file);
      lines.push(`${fileOption} ${file.argument}`);
    }
  }

  const headers = curlHeaders(request);
  const headerOptions = headers.map((header) => `-H ${quote(header)}`);
  add(headerOptions, '-H', 'headers', wireBytes(headers.join('\n')));
  const { body } = request;
  if (body?.length === 0) lines.push('--data-raw ""');
  else if (body) add([`--data-raw ${quote(body.toString('latin1', 0, MAX_COMMAND))}`], '--data-binary', 'body', body);
  if (quote(url).length > MAX_COMMAND) request.warn('This URL is too long for the Command Prompt.');
  const command = lines.join(' ^\r\n  ');
  return [...files.flatMap((file) => file.before), command, ...files.map((file) => file.after)].join('\r\n');
}
