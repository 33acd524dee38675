/** What the proxy needs to know of a TLS ClientHello before it decides to answer it. */
export interface ClientHello {
  serverName?: string;
  alpn: string[];
  /** It has the ECH extension, which browsers always send and other clients rarely do. */
  isBrowser: boolean;
}

const HANDSHAKE = 22;
const MAX_HELLO_BYTES = 64 * 1024;
const [SERVER_NAME, ALPN, ENCRYPTED_HELLO] = [0, 16, 0xfe0d];

/** RFC 8446 §4.1.2. A read past the end throws. */
function parse(body: Buffer): ClientHello {
  const hello: ClientHello = { alpn: [], isBrowser: false };
  let at = 34;
  at += 1 + body.readUInt8(at);
  at += 2 + body.readUInt16BE(at);
  at += 1 + body.readUInt8(at) + 2;
  while (at < body.length) {
    const type = body.readUInt16BE(at);
    const data = body.subarray(at + 4, at + 4 + body.readUInt16BE(at + 2));
    at += 4 + data.length;
    if (type === SERVER_NAME) hello.serverName = data.toString('latin1', 5, 5 + data.readUInt16BE(3));
    if (type === ENCRYPTED_HELLO) hello.isBrowser = true;
    for (let item = 2; type === ALPN && item < data.length; item += 1 + data.readUInt8(item)) {
      hello.alpn.push(data.toString('latin1', item + 1, item + 1 + data.readUInt8(item)));
    }
  }
  return hello;
}

/** False if the bytes are not a ClientHello; undefined until all of it is there. It may span several records. */
export function readClientHello(bytes: Buffer): ClientHello | false | undefined {
  if (bytes.length > MAX_HELLO_BYTES * 2) return false;
  let message: Buffer = Buffer.alloc(0);
  for (let at = 0; at < bytes.length; ) {
    if (bytes[at] !== HANDSHAKE || (bytes[at + 1] ?? 3) !== 3) return false;
    if (at + 5 > bytes.length) break;
    const end = at + 5 + bytes.readUInt16BE(at + 3);
    message = Buffer.concat([message, bytes.subarray(at + 5, end)]);
    at = end;
    if (message.length < 4) continue;
    const size = message.readUIntBE(1, 3);
    if (message[0] !== 1 || size > MAX_HELLO_BYTES) return false;
    if (message.length < 4 + size) continue;
    try {
      return parse(message.subarray(4, 4 + size));
    } catch {
      return false;
    }
  }
  return undefined;
}
