import { explain } from '../../ui/explain.ts';

/** The host names a mistake by its place in the data it was sent; a form has other names for those places. */
export function explainEdit(error: unknown): string {
  return explain(error)
    .replace(/^[^.]*(\.\w+)? is not valid\. /, '')
    .replace(/ Correct it\. Places count.*/, '')
    .replace(/(?:edits\.)?headers\[(\d+)\]\[\d\]/g, (_, at) => `Header ${Number(at) + 1}`)
    .replace(/rules\[\d+\]\.actions\[(\d+)\]\.?/g, (_, at) => `Action ${Number(at) + 1} `)
    .replace(/(^|; )(?:rules\[\d+\]\.|edits\.)?(url|\w)/g, (_, gap, start) => gap + start.toUpperCase())
    .replace(' :', ':');
}
