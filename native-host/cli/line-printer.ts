const FLUSH_MS = 50;
/** A reader that has stopped must cost neither traffic nor memory, so lines past this backlog are dropped. */
const MAX_BACKLOG_BYTES = 2 ** 20;

/** Prints lines in batches. */
export function linePrinter(stream: NodeJS.WriteStream): { print(line: () => string): void; flush(): void } {
  let batch = '';
  let timer: NodeJS.Timeout | undefined;
  // A closed pipe, as after `| head -1`, must not stop the proxy.
  stream.on('error', () => {});
  function flush(): void {
    clearTimeout(timer);
    timer = undefined;
    if (batch) stream.write(batch);
    batch = '';
  }
  return {
    flush,
    print(line) {
      if (!stream.writable || stream.writableLength > MAX_BACKLOG_BYTES) return;
      batch += `${line()}\n`;
      timer ??= setTimeout(flush, FLUSH_MS);
    },
  };
}
