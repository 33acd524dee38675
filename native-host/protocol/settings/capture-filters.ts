import * as z from 'zod';
import { hostList } from './host-list.ts';

export const captureFilterSettings = z.object({
  /** When not empty, only these hosts are decrypted and recorded. */
  domains: hostList,
  pids: z.array(z.number().int().positive()).default([]),
  ignoreStatic: z.boolean().default(false),
});
