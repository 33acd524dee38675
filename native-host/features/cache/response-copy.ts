// Copies a response as it streams to its client, and hands it over once it is known to be whole.

import { contentCodings, decodeBytes } from '../../bodies/content-coding.ts';
import { isEventStream } from '../../http/event-stream.ts';
import { CLOSE } from '../../http/websocket-opcodes.ts';
import type { WebSocketMessage } from '../../model/session.ts';
import type { AnsweredSession } from '../../proxy/session/session.ts';
import { hasChangedMessages } from '../editing/websocket-messages.ts';
import { type CachedAnswer, toAnswer } from './store/answer.ts';
import { MAX_BODY_BYTES } from './store/entry.ts';

/** What a message costs in memory besides its bytes, so that many small ones reach the limit too. */
const MESSAGE_OVERHEAD = 500;
/** Any site can send a body that decodes to far more, and decoding it would hold up other traffic. */
const MAX_START_BYTES = 2 * 2 ** 20;

export interface ResponseCopy {
  message?(message: WebSocketMessage): void;
  /** Called when the session has ended, for whatever reason. */
  end(): void;
}

export interface CopyTarget {
  /** Called before the client has the last byte, so that its next request finds the entry on its way. */
  save(answer: Promise<CachedAnswer | undefined>, messages?: WebSocketMessage[]): void;
  tooLarge(): void;
}

/** The head is copied at once, because later hooks may change it. */
const headOf = ({ response }: AnsweredSession) => ({
  status: response.status,
  statusText: response.statusText,
  headers: response.headers.raw,
});

const clientLeft = ({ error }: AnsweredSession): boolean => !error || error.cause === 'cancelled';

export function copyResponse(session: AnsweredSession, { save, tooLarge }: CopyTarget): ResponseCopy {
  const { request, response } = session;
  const head = headOf(session);
  const length = Number(response.headers.get('content-length') ?? Number.NaN);
  let chunks: Buffer[] | undefined = [];
  let size = 0;
  let isHandedOver = false;
  let hasAllChunks = false;
  let markEnded = () => {};
  const ended = new Promise<void>((resolve) => {
    markEnded = resolve;
  });

  function finish(open = false): void {
    if (!chunks || isHandedOver) return;
    isHandedOver = true;
    const sizeNow = size;
    // Trailers come after the last byte, and an HTTP/2 body can go on past its stated length.
    const answer = ended.then(() => {
      if (!chunks || (size > sizeNow && !hasAllChunks)) return undefined;
      return toAnswer(request.method, { ...head, trailers: response.trailers }, Buffer.concat(chunks.splice(0)), {
        open,
      });
    });
    save(answer);
  }

  async function* copy(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of source) {
      size += chunk.length;
      if (chunks && (size > MAX_BODY_BYTES || length > MAX_BODY_BYTES)) {
        chunks = undefined;
        tooLarge();
      }
      chunks?.push(chunk);
      if (size === length) finish();
      yield chunk;
    }
    hasAllChunks = true;
    markEnded();
    finish();
  }

  if (response.hasBody) response.pipeThrough(copy, { sameLength: true });
  else {
    markEnded();
    finish();
  }
  return {
    end() {
      markEnded();
      // Most event streams end only when the client leaves. One that the origin broke off is not saved.
      if (isEventStream(head.headers) && clientLeft(session)) finish(true);
    },
  };
}

/** Hands over the decoded start of a body once it has passed. */
export function copyStart({ response }: AnsweredSession, use: (start: Buffer) => void): void {
  const codings = contentCodings(response.headers.raw);
  async function* copy(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of source) {
      if (size < MAX_START_BYTES) chunks.push(chunk);
      size += chunk.length;
      yield chunk;
    }
    use((await decodeBytes(chunks, codings, MAX_START_BYTES)).data);
  }
  if (response.hasBody) response.pipeThrough(copy, { sameLength: true });
}

export function copyWebSocket(session: AnsweredSession, { save, tooLarge }: CopyTarget): ResponseCopy {
  const head = headOf(session);
  let messages: WebSocketMessage[] | undefined = [];
  let size = 0;

  function finish(): void {
    const whole = messages;
    if (whole) save(toAnswer('GET', head, Buffer.alloc(0)), whole);
    messages = undefined;
  }

  // Once a message was changed or added, the conversation is no longer the one that the page and the server had.
  const finishUnchanged = () => hasChangedMessages(session) || finish();

  return {
    message(message) {
      size += message.data.length + MESSAGE_OVERHEAD;
      if (messages && (message.cut || size > MAX_BODY_BYTES)) {
        messages = undefined;
        tooLarge();
      }
      messages?.push(message);
      if (message.opcode === CLOSE) finishUnchanged();
    },
    end: () => clientLeft(session) && finishUnchanged(),
  };
}
