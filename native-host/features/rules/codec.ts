import type { HeaderList } from '../../proxy/session/header-list.ts';

/** Turns bytes into text and back, byte-order mark included. */
export interface Codec {
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

export const utf8: Codec = { decode: (bytes) => bytes.toString(), encode: (text) => Buffer.from(text) };

export async function codecFor(charset: string): Promise<Codec> {
  if (charset === 'utf-8') return utf8;
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(charset)) return utf8;
  return {
    decode: (bytes) => iconv.decode(bytes, charset, { stripBOM: false }),
    encode: (text) => iconv.encode(text, charset),
  };
}

export const canEncode = (codec: Codec, text: string): boolean =>
  codec === utf8 || codec.decode(codec.encode(text)) === text;

/** For text that its old charset cannot hold. The header outranks a meta tag that still names the old one. */
export function labelAsUtf8(headers: HeaderList): void {
  const type = headers.get('content-type')?.replace(/\s*;\s*charset\s*=[^;]*/i, '') ?? 'text/plain';
  headers.set('Content-Type', `${type}; charset=utf-8`);
}
