const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g;
const MAX_INDENT = 40;

/** Changes white space only, so numbers stay exact, keys keep their order and a cut document still works. */
export function formatJson(text: string): string {
  let depth = 0;
  const newLine = () => `\n${'  '.repeat(Math.min(depth, MAX_INDENT))}`;
  return text.replace(TOKENS, (token) => {
    if (token === '{' || token === '[') depth++;
    if (token === '}' || token === ']') {
      depth = Math.max(0, depth - 1);
      return newLine() + token;
    }
    if (token === '{' || token === '[' || token === ',') return token + newLine();
    if (token === ':') return ': ';
    if (token.startsWith('"')) return token;
    // Between the documents of a JSON Lines body, the line break stays.
    return depth === 0 && !token.trim() ? token : token.replace(/\s/g, '');
  });
}
