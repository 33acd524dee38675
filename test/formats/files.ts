import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import yazl from 'yazl';
import { collect } from '../../native-host/bodies/chunks.ts';
import { openSessionFile } from '../../native-host/formats/read.ts';
import { writeSessions } from '../../native-host/formats/write.ts';
import { storedSession } from '../capture/seed.ts';
import { scratchFolder } from '../rig/engine.ts';
import { PYTHON } from '../rig/systems.ts';

const require = createRequire(import.meta.url);

export const pathFor = (name) => path.join(scratchFolder(), name);

export function saved(content, name = 'input') {
  const file = pathFor(name);
  fs.writeFileSync(file, content);
  return file;
}

/** Sessions from `storedSession` parts, numbered from 1. */
export function sourceOf(parts, pages = []) {
  const sessions = parts.map((part, index) => (part.record ? part : storedSession({ id: index + 1, ...part })));
  return { sessions: () => sessions, pages: () => pages };
}

/** All of a file as plain data. */
export async function readAll(file, options = {}) {
  const opened = await openSessionFile(file, options);
  try {
    const sessions = [];
    for await (const session of opened.sessions()) {
      const [request, response] = [await collect(session.body('request')), await collect(session.body('response'))];
      sessions.push({ record: session.record, request, response, messages: await Array.fromAsync(session.messages()) });
    }
    return { format: opened.format, sessions, pages: opened.pages(), warnings: opened.warnings.warnings };
  } finally {
    opened.close();
  }
}

export async function exported(name, parts, { pages, ...options } = {}) {
  const file = pathFor(name);
  const report = await writeSessions(file, sourceOf(parts, pages), options);
  return { file, report, text: fs.readFileSync(file, 'utf8') };
}

export async function exportedHar(parts, options) {
  const result = await exported('out.har', parts, options);
  const har = JSON.parse(result.text);
  return { ...result, har, entries: har.log.entries };
}

export const contentOf = ({ text = '', encoding, _encoding }) => Buffer.from(text, encoding ?? _encoding ?? 'utf8');

/** The ways in which a HAR breaks the published schema. */
export const harFaults = (() => {
  const ajv = new Ajv({ strict: false, allErrors: true });
  addFormats(ajv, { mode: 'fast' });
  ajv.addMetaSchema(require('ajv/dist/refs/json-schema-draft-06.json'));
  for (const schema of Object.values(require('har-schema'))) ajv.addSchema(schema);
  return (har) => (ajv.validate('har.json#', har) ? [] : ajv.errors);
})();

/** An entry as another tool would write it. */
export const foreignEntry = ({ request, response, ...rest } = {}) => ({
  startedDateTime: '2024-03-01T10:00:00.000Z',
  time: 5,
  request: { method: 'GET', url: 'https://example.test/', httpVersion: 'HTTP/1.1', headers: [], ...request },
  response: { status: 200, statusText: 'OK', httpVersion: 'HTTP/1.1', headers: [], content: {}, ...response },
  timings: { send: 1, wait: 3, receive: 1 },
  ...rest,
});

export const foreignHar = (entries, log = {}) => JSON.stringify({ log: { version: '1.2', ...log, entries } }, null, 2);

export const named = (headers) => Object.entries(headers).map(([name, value]) => ({ name, value }));

/** An archive made by another ZIP writer. `streamed` puts the sizes after the data. */
export function zipOf(members, { streamed = false } = {}) {
  const zip = new yazl.ZipFile();
  for (const [name, content] of Object.entries(members)) {
    if (streamed) zip.addReadStream(require('node:stream').Readable.from([Buffer.from(content)]), name);
    else zip.addBuffer(Buffer.from(content), name);
  }
  zip.end();
  return collect(zip.outputStream);
}

/** Runs a Python program in which `z` is the archive `file`, and gives what it prints. */
export const python = (program, file) =>
  execFileSync(PYTHON, ['-c', `import sys, zipfile\nz = zipfile.ZipFile(sys.argv[1])\n${program}`, file], {
    encoding: 'utf8',
    env: { ...process.env, PYTHONUTF8: '1' },
  }).replaceAll(os.EOL, '\n');
