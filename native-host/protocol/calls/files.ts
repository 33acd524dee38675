import * as z from 'zod';
import { call } from '../call.ts';

export const FILE_FORMATS = ['har', 'saz', 'raw'] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

/** Something that could not be read or written as it was. The rest of the file is not affected. */
export interface FileWarning {
  /** The entry's number in the file, from 1; in an export, the session's id. */
  entry?: number;
  message: string;
}

export type SecretKind = 'header' | 'cookie' | 'parameter' | 'field' | 'token' | 'pattern';

/** One secret that an export replaced. Its value is never reported. */
export interface ReplacedSecret {
  placeholder: string;
  kind: SecretKind;
  /** The header, cookie or field it was first found in, or the kind of token. */
  name: string;
  /** The session it was first found in. */
  session: number;
  places: number;
}

export interface RedactionReport {
  secrets: number;
  places: number;
  /** The first 500 of `secrets`. */
  replaced: ReplacedSecret[];
}

export interface WarningList {
  /** The first 100 of `warningCount`. */
  warnings: FileWarning[];
  warningCount: number;
}

export interface ExportReport extends WarningList {
  sessions: number;
  /** Sessions that the format cannot hold: tunnels, in a raw file. */
  skipped: number;
  bytes: number;
  /** Absent when secrets were kept. */
  redaction?: RedactionReport;
}

/** What `files.export`, `files.copy` and `files.import` report while they run. */
export interface FileProgress {
  step: 'scanning' | 'writing' | 'reading';
  sessions: number;
  /** Of the whole job, 0 to 1. */
  fraction: number;
}

export const MAX_CLIPBOARD_MB = 16;

const selection = {
  /** The capture's id. Without it, the one being recorded, or else the newest. */
  capture: z.string().optional(),
  /** Only these sessions. */
  ids: z.array(z.number().int()).optional(),
  /** Only sessions that match, in the filter language. */
  filter: z.string().optional(),
  keepSecrets: z.boolean().default(false),
};

export const fileCalls = {
  /** Writes a new file in the user's Downloads folder. */
  'files.export': call(z.object({ ...selection, format: z.enum(FILE_FORMATS).default('har') })).returns<
    ExportReport & { path: string }
  >(),
  /** Gives raw requests as text, for the clipboard. */
  'files.copy': call(z.object(selection)).returns<ExportReport & { text: string }>(),
  /** Adds a piece to an upload. The first, which has no `upload`, starts one; the others may overlap in time. */
  'files.upload': call(
    z.object({ upload: z.string().optional(), offset: z.number().int().nonnegative().default(0), data: z.string() }),
  ).returns<{ upload: string }>(),
  /** Turns an upload into a capture, and ends the upload. */
  'files.import': call(z.object({ upload: z.string(), name: z.string().min(1).max(255) })).returns<
    WarningList & { capture: string; sessions: number }
  >(),
  'files.discard': call(z.object({ upload: z.string() })).returns(),
};

export type FileEvents = Record<never, never>;
