import type { Identity } from '../protocol/certificate-provider.ts';

export interface Authority {
  /** Path of the root certificate, as PEM. */
  readonly caPath: string;
  /** Makes the root if there is none. Throws if it is damaged or expired. */
  ensure(): Promise<void>;
  certificateFor(host: string): Promise<Identity>;
}

/** Touches nothing until the root is needed. */
export function createAuthority(_home: string): Authority {
  throw new Error('The authority is not built yet');
}
