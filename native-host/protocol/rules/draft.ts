import * as z from 'zod';
import type { Header } from '../headers.ts';
import { headerNameField, headerValueField } from './fields.ts';

/** The largest body that a breakpoint, the composer or a mock made from a session puts in an editor. */
export const MAX_EDITABLE_BYTES = 8 * 2 ** 20;

export const headerListField = z.array(z.tuple([headerNameField, headerValueField]));

/** A body that the user wrote, without any Content-Encoding. */
export const newBodyField = z.union([z.strictObject({ text: z.string() }), z.strictObject({ base64: z.base64() })]);

export type NewBody = z.output<typeof newBodyField>;

/** A body for an editor. `locked` says why it cannot be shown; it can still pass unchanged, or be replaced. */
export type DraftBody = NewBody | { locked: string };

export interface RequestDraft {
  method: string;
  url: string;
  headers: Header[];
  body: DraftBody;
}

export interface ResponseDraft {
  status: number;
  headers: Header[];
  body: DraftBody;
}
