import type { Header } from '../../http/headers.ts';
import type { MessageWriter } from '../session/body-stream.ts';
import { withHeaders } from './headers.ts';
import type { Http2Stream } from './stream.ts';

/** Writes one HTTP/2 message. */
export class Http2Writer implements MessageWriter {
  started = false;
  onEnd: (() => void) | undefined;
  readonly #stream: Http2Stream;
  readonly #sendHead: (whole: number | undefined, isLast: boolean) => void;

  /** `whole` is the length of the body if all of it is at hand. */
  constructor(stream: Http2Stream, sendHead: (whole: number | undefined, isLast: boolean) => void) {
    this.#stream = stream;
    this.#sendHead = sendHead;
  }

  set onDrain(listener: (() => void) | undefined) {
    this.#stream.onDrain = listener;
  }

  flush(): void {
    this.#start(undefined, false);
  }

  write(chunk: Buffer): boolean {
    this.flush();
    return this.#stream.write(chunk);
  }

  end(last: Buffer | undefined, trailers: Header[] | undefined): void {
    const fields = withHeaders([], trailers ?? [], undefined);
    const isHeadOnly = !this.started && !last?.length && fields.length === 0;
    this.#start(last?.length ?? 0, isHeadOnly);
    if (last) this.#stream.write(last);
    if (!isHeadOnly) this.#stream.end(fields);
    this.onEnd?.();
  }

  #start(whole: number | undefined, isLast: boolean): void {
    if (this.started) return;
    this.started = true;
    this.#sendHead(whole, isLast);
  }
}
