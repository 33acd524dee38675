/** Not an import: importing node:http also loads Node's whole fetch client, which would slow every start. */
export const statusTextOf = (status: number): string =>
  process.getBuiltinModule('node:http').STATUS_CODES[status] ?? '';
