/** Splits `target` after `prefix`, which must end where a segment does: `/api` covers `/api/x` but not `/apiary`. */
export function afterPrefix(target: string, prefix: string): { rest: string; query: string } | undefined {
  const queryAt = target.includes('?') ? target.indexOf('?') : target.length;
  const path = target.slice(0, queryAt);
  const start = prefix.replace(/\/$/, '').replace(/[^\x21-\x7e]+/g, (text) => encodeURI(Buffer.from(text).toString()));
  if (path !== start && !path.startsWith(`${start}/`)) return undefined;
  return { rest: path.slice(start.length), query: target.slice(queryAt) };
}
