import * as z from 'zod';

export const cacheSettings = z.object({
  enabled: z.boolean().default(false),
  mode: z.enum(['auto', 'record', 'replay']).default('auto'),
  /** A folder, or a HAR or SAZ file. Empty is the folder under TAPLINE_HOME. */
  path: z.string().default(''),
  filter: z.string().default(''),
});
