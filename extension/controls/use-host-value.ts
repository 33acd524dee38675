import { useEffect, useState } from 'preact/hooks';
import type { EventName, Events } from '../../native-host/protocol/calls.ts';
import { onEvent, status } from '../host-link/client.ts';

/** A value of the host's: asked for once on each connection, then kept up to date by an event. */
export function useHostValue<Name extends EventName>(event: Name, ask: () => Promise<Events[Name]>) {
  const [value, setValue] = useState<Events[Name]>();
  const { connection } = status.value;
  useEffect(() => {
    const run = new AbortController();
    onEvent(event, setValue, run.signal);
    // A failure shows in `status`, and the next connection asks again.
    if (connection > 0) ask().then(setValue, () => {});
    return () => run.abort();
  }, [connection]);
  return value;
}
