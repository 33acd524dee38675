import * as z from 'zod';

export const redactionSettings = z.object({
  /** Regular expressions whose matches an export also replaces. */
  patterns: z.array(z.string()).default([]),
});
